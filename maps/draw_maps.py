#!/usr/bin/env python3
"""Draws this folder's maps: python maps/draw_maps.py [FOLDER]

The paper's pictures are not available, so ours are maps of the same kinds: four of 10 x 8 m for
its simulations, and one for its experiment, whose size it does not give.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from PIL import Image, ImageDraw

CELL = 0.05
WALL = 0.1


class Plan:
    """A walled rectangle to draw on, in metres from its lower left corner."""

    def __init__(self, width: float, height: float) -> None:
        self._image = Image.new("L", (round(width / CELL), round(height / CELL)), 0)
        self._draw = ImageDraw.Draw(self._image)
        self._draw.rectangle(_pixels(WALL, WALL, width - WALL, height - WALL), fill=254)

    def box(self, left: float, bottom: float, right: float, top: float) -> None:
        self._draw.rectangle(_pixels(left, bottom, right, top), fill=0)

    def disc(self, x: float, y: float, radius: float) -> None:
        self._draw.ellipse(_pixels(x - radius, y - radius, x + radius, y + radius), fill=0)

    def wall(self, *corners: tuple[float, float]) -> None:
        """Through corners that follow each other along the axes."""
        half = WALL / 2
        for (ax, ay), (bx, by) in pairwise(corners):
            self.box(min(ax, bx) - half, min(ay, by) - half, max(ax, bx) + half, max(ay, by) + half)

    def save(self, folder: Path, name: str) -> None:
        self._image.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(folder / f"{name}.png")
        (folder / f"{name}.yaml").write_text(
            f"image: {name}.png\nmode: trinary\nresolution: {CELL}\norigin: [0.0, 0.0, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
        )


def _pixels(left: float, bottom: float, right: float, top: float) -> tuple[int, int, int, int]:
    return round(left / CELL), round(bottom / CELL), round(right / CELL) - 1, round(top / CELL) - 1


def open_rooms() -> Plan:
    plan = Plan(10, 8)
    plan.wall((3.5, 0), (3.5, 2.5))
    plan.wall((6.5, 8), (6.5, 5.5))
    plan.wall((0, 4.5), (2.5, 4.5))
    plan.wall((7.5, 3.5), (10, 3.5))
    return plan


def rooms() -> Plan:
    plan = Plan(10, 8)
    for y, walls, doors in ((3.2, (3.5, 7), (2.2, 4, 8.5)), (4.8, (3, 6.5), (0.8, 5, 7))):
        edges = [0.0, *(x for door in doors for x in (door, door + 1)), 10.0]
        for left, right in zip(edges[::2], edges[1::2], strict=True):
            plan.wall((left, y), (right, y))
        for x in walls:
            plan.wall((x, y), (x, 0 if y < 4 else 8))
    return plan


def spiral() -> Plan:
    plan = Plan(10, 8)
    plan.wall((0, 1.6), (8.4, 1.6), (8.4, 6.4), (1.6, 6.4), (1.6, 3.2), (6.8, 3.2), (6.8, 4.8))
    plan.wall((6.8, 4.8), (3.2, 4.8))
    return plan


def maze() -> Plan:
    plan = Plan(10, 8)
    plan.wall((1.65, 0), (1.65, 3.2))
    plan.wall((0, 4.8), (3.35, 4.8), (3.35, 1.6), (5, 1.6))
    plan.wall((1.65, 6.4), (5, 6.4), (5, 3.2), (8.35, 3.2), (8.35, 1.6))
    plan.wall((6.65, 0), (6.65, 1.6))
    plan.wall((6.65, 8), (6.65, 4.8), (8.35, 4.8))
    plan.wall((8.35, 6.4), (10, 6.4))
    return plan


def experiment() -> Plan:
    """A corridor along the top, with two doors to a main room; left of that, a room and table."""
    plan = Plan(8, 6)
    plan.wall((0, 4.4), (3.2, 4.4))
    plan.wall((4.2, 4.4), (6.4, 4.4))
    plan.wall((7.4, 4.4), (8, 4.4))
    plan.wall((2.8, 4.4), (2.8, 2.6))
    plan.wall((2.8, 1.6), (2.8, 0))
    plan.box(0, 0, 2.8, 1)
    plan.box(1, 2.1, 1.8, 3.3)
    return plan


def office() -> Plan:
    plan = Plan(12, 8)
    # Meeting room, upper left.
    plan.wall((0, 4.6), (2.9, 4.6))
    plan.wall((4, 4.6), (4.4, 4.6), (4.4, 8))
    plan.box(1.2, 5.8, 3.2, 6.8)
    # Kitchen, upper right.
    plan.wall((8.4, 8), (8.4, 6.2))
    plan.wall((8.4, 5), (8.4, 4.6), (10.6, 4.6))
    plan.box(9.2, 7.3, 12, 8)
    plan.disc(10.3, 6, 0.4)
    # Lounge, between them.
    plan.box(5.3, 7.2, 7.5, 8)
    plan.disc(6.4, 5.9, 0.3)
    # Desks, a pillar and a shelf in the open-plan area.
    for left in (1.3, 4.4):
        plan.box(left, 1.6, left + 1.8, 2.9)
    plan.disc(7.5, 3.3, 0.15)
    plan.box(6, 0, 8, 0.5)
    # A private office, lower right.
    plan.wall((8.8, 0), (8.8, 1.8))
    plan.wall((8.8, 2.9), (8.8, 3.1), (12, 3.1))
    plan.box(10.4, 0, 12, 0.9)
    return plan


def clinic() -> Plan:
    """A corridor, and above it a ward with a wide door and three rooms with narrow ones."""
    plan, top = Plan(16, 8), 2.8
    doors = ((1.2, 2.8), (8.0, 8.85), (10.9, 11.75), (13.6, 14.45))
    edges = [0.0, *(x for door in doors for x in door), 16.0]
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        plan.wall((left, top), (right, top))
    for x in (7.4, 10.2, 13):
        plan.wall((x, top), (x, 8))
    # Beds in the ward, a couch in each examination room, and the operating table.
    for left in (0, 2.9, 5.8):
        plan.box(left, 6, left + 1 + 0.6 * (left > 5), 8)
    plan.box(9.4, 6.1, 10.2, 8)
    plan.box(12.2, 6.1, 13, 8)
    plan.box(14.15, 5, 14.85, 6.8)
    plan.box(9, 0, 12, 0.6)
    return plan


MAPS: tuple[Callable[[], Plan], ...] = (open_rooms, rooms, spiral, maze, experiment, office, clinic)

if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for draw in MAPS:
        draw().save(target, draw.__name__)
