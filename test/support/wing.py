"""A hall with two rooms in a row beside it, and robots that fit through their doors or do not."""

from support.floors import floor_plan

# The doors are 0.6 m wide. The back room lies behind the front one.
WING = floor_plan(
    6.2,
    2.5,
    walls=[(x, low, x + 0.1, high) for x in (3, 4.6) for low, high in ((0, 1), (1.6, 2.5))],
)
FRONT = {"name": "front", "rect": [3.05, 0, 4.65, 2.5]}
BACK = {"name": "back", "rect": [4.65, 0, 6.2, 2.5]}
NARROW = {"name": "narrow", "radius": 0.17, "coverage_radius": 0.2}
WIDE = {"name": "wide", "radius": 0.32, "coverage_radius": 0.35}
