"""The latest transforms between named frames, as tf carries them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from epc_coverage.arrays import Floats
from epc_coverage.geometry.pose import Pose


class Link(NamedTuple):
    """Where a frame lies in its parent."""

    parent: str
    translation: tuple[float, float, float]
    # A quaternion: x, y, z and w.
    rotation: tuple[float, float, float, float]
    # Its stamp, and when it arrived. Both are infinite if it is static.
    stamp: float = math.inf
    heard_at: float = math.inf


class Transform(NamedTuple):
    """Where one frame lies in another."""

    # Homogeneous, 4 by 4.
    matrix: Floats
    # Of the changing link that is nearest to the former, and the arrival of the stalest link.
    stamp: float
    heard_at: float

    @property
    def pose(self) -> Pose:
        """As seen from above."""
        (cos, _, _, x), (sin, _, _, y) = self.matrix[:2].tolist()
        return Pose(x, y, math.atan2(sin, cos))


class TransformTree:
    """Keeps no history, which the robot's own odometry buffer has."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}

    def add(self, child: str, link: Link) -> None:
        self._links[child] = link

    def lookup(self, frame: str, within: str) -> Transform | None:
        """None unless the two are connected."""
        own, other = self._ancestry(frame), self._ancestry(within)
        shared = next((each for each in own if each in other), None)
        if shared is None:
            return None
        up, down = (
            [self._links[f] for f in chain[: chain.index(shared)]] for chain in (own, other)
        )
        stamps = (link.stamp for link in up + down if link.stamp < math.inf)
        heard_at = min((link.heard_at for link in up + down), default=math.inf)
        matrix = np.linalg.solve(_product(down), _product(up)) if down else _product(up)
        return Transform(matrix, next(stamps, math.inf), heard_at)

    def _ancestry(self, frame: str) -> list[str]:
        chain = [frame]
        # Two publishers that disagree can make a loop.
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            chain.append(link.parent)
        return chain


def _product(upwards: list[Link]) -> Floats:
    product = np.eye(4)
    for link in upwards:
        step = np.eye(4)
        step[:3, :3], step[:3, 3] = Rotation.from_quat(link.rotation).as_matrix(), link.translation
        product = step @ product
    return product
