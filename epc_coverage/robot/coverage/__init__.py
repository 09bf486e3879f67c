"""A robot's part in covering: its copy of the field, its region and its planner."""
