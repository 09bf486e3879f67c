"""How a robot wants to move. Every motion passes the safety gate before it is carried out."""

from __future__ import annotations

from typing import NamedTuple

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.robot.navigation.tracked_path import TrackedPath


class Drive(NamedTuple):
    """Send this velocity to the base."""

    velocity: Velocity


class Follow(NamedTuple):
    """Have Nav2's controller drive this path, at no more than this many m/s."""

    path: TrackedPath
    speed_limit: float


class Dock(NamedTuple):
    """Have the base's own docking program drive."""

    # Once the contacts have met, that program only seats the robot.
    has_contact: bool = False
    # The robot's pose on the dock.
    place: tuple[float, ...] = ()


class Undock(NamedTuple):
    """Have the base's own program drive off the dock."""


Motion = Drive | Follow | Dock | Undock
STOP = Drive(STILL)
