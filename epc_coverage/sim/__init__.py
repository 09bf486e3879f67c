"""Simulated bodies and sensors, and a whole fleet in one process."""
