"""The four parts of a robot. Each runs as a node, and all four together in the simulator."""
