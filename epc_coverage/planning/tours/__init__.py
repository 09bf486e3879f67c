"""The parts of the planner `sweep`: closed tours, how they are polished, and when to leave them."""
