"""Tells whether a robot has power from its dock, if its base does not say."""

from __future__ import annotations

import math
from collections.abc import Sequence

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.scenario.robot_spec import Dock

_UNMOVED = 0.08
# A charge that comes from a voltage wavers by less.
_DRAINED = 0.05


class PresumedContact:
    """From the end of docking until the robot moves, or until its charge shows that it missed."""

    def __init__(self, docks: Sequence[Dock]) -> None:
        self._docks = docks
        self._pose: Pose | None = None
        self._docked_at: tuple[float, ...] | None = None
        self._fullest = 0.0

    def on_pose(self, pose: Pose) -> None:
        if self._pose is None:
            # A robot that starts up on a dock has power there.
            self._docked_at = nearest_dock(self._docks, pose)[0].pose[:2]
        self._pose = pose
        if self._docked_at and math.dist(pose[:2], self._docked_at) > _UNMOVED:
            self._docked_at = None

    def on_docked(self) -> None:
        if self._pose and not self._docked_at:
            self._docked_at, self._fullest = self._pose[:2], 0.0

    def completed(self, reading: BatteryReading) -> BatteryReading:
        if reading.charge is not None:
            self._fullest = max(self._fullest, reading.charge)
            if reading.charge < self._fullest - _DRAINED:
                self._docked_at = None
        return reading._replace(on_dock=bool(self._pose and self._docked_at))


def nearest_dock(docks: Sequence[Dock], pose: Pose) -> tuple[Dock, float]:
    """Of at least one, with the distance to it."""
    nearest, least = docks[0], math.inf
    for dock in docks:
        if (away := math.hypot(pose.x - dock.pose[0], pose.y - dock.pose[1])) < least:
            nearest, least = dock, away
    return nearest, least
