"""Simulated time that waits for every node, so that a run repeats on a busy computer."""
