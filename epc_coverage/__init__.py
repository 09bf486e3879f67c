"""Persistent, evenly shared coverage of a floor by a fleet of robots."""

__version__ = "0.1.0"
