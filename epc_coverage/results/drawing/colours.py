"""Each robot's colour, in the report and in RViz."""

from __future__ import annotations

import colorsys

Colour = tuple[float, float, float]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_FIRST = ("0072b2", "e69f00", "009e73", "cc79a7", "56b4e9", "d55e00", "f0e442")
_GOLDEN_TURN = 0.381966


def robot_colour(number: int) -> Colour:
    if number < len(_FIRST):
        return from_hex(_FIRST[number])
    return colorsys.hls_to_rgb(number * _GOLDEN_TURN % 1, (0.35, 0.5, 0.65)[number % 3], 0.5)


def css(colour: Colour) -> str:
    return "#" + bytes(round(255 * part) for part in colour).hex()


def from_hex(digits: str) -> Colour:
    red, green, blue = bytes.fromhex(digits)
    return red / 255, green / 255, blue / 255
