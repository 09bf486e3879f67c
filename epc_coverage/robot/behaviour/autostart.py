"""Decides when a robot that has started up on its dock may go to work unasked."""

from __future__ import annotations

import math
from collections.abc import Sequence

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.dock_contact import nearest_dock
from epc_coverage.scenario.robot_spec import Dock

_AT_DOCK = 0.3
# Long enough for its scans to show that it stands on another dock than it thinks.
_SURE_S = 10.0
# One that somebody puts on its dock later is not expected to drive off.
_LATEST_S = 120.0


class Autostart:
    """Counts from the robot's first pose."""

    def __init__(self, docks: Sequence[Dock]) -> None:
        self._docks, self._first_at, self._docked_since = docks, math.inf, math.inf

    def is_due(self, now: float, pose: Pose, is_ready: bool) -> bool:
        """`is_ready` if it has power, its sensors work, and it does not doubt its pose."""
        self._first_at = min(self._first_at, now)
        is_docked = is_ready and nearest_dock(self._docks, pose)[1] < _AT_DOCK
        self._docked_since = min(self._docked_since, now) if is_docked else math.inf
        return (
            self._docked_since - self._first_at < _LATEST_S and now - self._docked_since > _SURE_S
        )
