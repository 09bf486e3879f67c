"""The worker that watches the fleet and gives it orders, and the fleet if it is simulated."""
