"""The parts of the planner `sweep`: closed tours, how they are annealed, and when to leave them."""
