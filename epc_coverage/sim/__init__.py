"""A simulated world and hardware, and a whole fleet in one process."""
