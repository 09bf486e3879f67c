"""The services that a robot offers to its operator."""
