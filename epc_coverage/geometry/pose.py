"""Planar poses and how a unicycle moves."""

from __future__ import annotations

import math
from typing import NamedTuple


class Velocity(NamedTuple):
    """Metres per second forward, and radians per second anticlockwise."""

    linear: float
    angular: float

    def scaled(self, share: float) -> Velocity:
        """Along the same arc."""
        return self if share == 1 else Velocity(share * self.linear, share * self.angular)


STILL = Velocity(0.0, 0.0)


class Pose(NamedTuple):
    """A position in metres and a heading in radians."""

    x: float
    y: float
    yaw: float

    def compose(self, local: Pose) -> Pose:
        """`local`, which is given in this pose's frame, in the frame this pose is given in."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * local.x - sin * local.y,
            self.y + sin * local.x + cos * local.y,
            wrap_angle(self.yaw + local.yaw),
        )

    def inverse(self) -> Pose:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(-cos * self.x - sin * self.y, sin * self.x - cos * self.y, -self.yaw)

    def distance_to(self, other: Pose) -> float:
        return math.hypot(other.x - self.x, other.y - self.y)

    def moved_as(self, before: Pose, after: Pose) -> Pose:
        """After the motion that another frame, such as odometry's, saw between two poses."""
        if before == after:
            return self
        turn, dx, dy = self.yaw - before.yaw, after.x - before.x, after.y - before.y
        cos, sin = math.cos(turn), math.sin(turn)
        return Pose(
            self.x + cos * dx - sin * dy, self.y + sin * dx + cos * dy, wrap_angle(after.yaw + turn)
        )

    def towards(self, other: Pose, share: float) -> Pose:
        """A share of the way to another pose, in a line and by the shorter turn."""
        return Pose(
            self.x + share * (other.x - self.x),
            self.y + share * (other.y - self.y),
            wrap_angle(self.yaw + share * wrap_angle(other.yaw - self.yaw)),
        )

    def driven(self, velocity: Velocity, seconds: float) -> Pose:
        """The end of the arc that a constant velocity traces."""
        half_turn = velocity.angular * seconds / 2
        chord = velocity.linear * seconds * (math.sin(half_turn) / half_turn if half_turn else 1.0)
        heading = self.yaw + half_turn
        return Pose(
            self.x + chord * math.cos(heading),
            self.y + chord * math.sin(heading),
            wrap_angle(heading + half_turn),
        )


def wrap_angle(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi
