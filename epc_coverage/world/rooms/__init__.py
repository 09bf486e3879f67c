"""Finding the rooms of a map. docs/maps.md describes the method."""

from epc_coverage.world.rooms.finding import find_rooms

__all__ = ["find_rooms"]
