"""Finds poses among columns that are named after a message's fields, like `pose/position/x`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from epc_coverage.results.readers.messages import planar
from epc_coverage.results.readers.text_file import number

_X = re.compile(r"(.*?)((?:/pose){0,2}/position|(?:/transform)?/translation)/x")
_YAW_SIZES = {"yaw": 1.0, "yaw_deg": math.pi / 180, "theta": 1.0}


class PoseColumns(NamedTuple):
    """Where one pose is in a row."""

    # What the names of its columns begin with.
    owner: str
    is_transform: bool
    # x, y and z, then the quaternion; None for a column that is not there.
    places: tuple[int | None, ...]
    # Used if there is no quaternion: the place of the yaw, and the radians in its unit.
    yaw: tuple[int, float] | None

    def is_in(self, cells: Sequence[str]) -> bool:
        return all(place is not None and cells[place].strip() for place in self.places[:2])

    def read(self, cells: Sequence[str]) -> Sequence[float]:
        """The position and the quaternion, which is all zeros if there is none."""
        pose = [0.0 if place is None else number(cells[place]) for place in self.places]
        if self.yaw and self.places[-1] is None:
            return planar(pose[0], pose[1], number(cells[self.yaw[0]]) * self.yaw[1])
        return pose


def pose_columns(headings: Sequence[str]) -> Iterator[PoseColumns]:
    """`headings` part their fields with slashes."""
    places = {heading: place for place, heading in enumerate(headings)}
    for heading in places:
        position = heading.removesuffix("x")
        if found := _X.fullmatch(heading):
            owner, is_transform = found[1], found[2].endswith("translation")
            parent = position.rsplit("/", 2)[0]
            rotation = f"{parent}/{'rotation' if is_transform else 'orientation'}/"
        elif heading.endswith("/x") and f"{position}theta" in places:
            owner, is_transform, rotation = position[:-1], False, position
        else:
            continue
        has_quaternion = f"{rotation}w" in places and f"{rotation}z" in places
        own = [places.get(position + axis) for axis in "xyz"]
        own += [places.get(rotation + axis) if has_quaternion else None for axis in "xyzw"]
        yaws = [
            (places[rotation + n], size) for n, size in _YAW_SIZES.items() if rotation + n in places
        ]
        # An element of an array belongs to a plan, a particle cloud or a marker.
        if own[1] is not None and not re.search(r"\[\d+\]|/(poses|markers|particles)\.?\d", owner):
            yield PoseColumns(owner, is_transform, tuple(own), yaws[0] if yaws else None)
