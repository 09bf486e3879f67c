"""Every robot's place and state at even intervals."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.robot.coverage.tracker import longest_gap
from epc_coverage.robot.messages import STATES, Beacon
from epc_coverage.world.site import Site

_MOST_POSES, _SHORTEST_INTERVAL_S = 300_000, 0.5
_NEVER_HEARD = -math.inf, 0.0, 0.0, 0.0
_STATE_NUMBERS = {state: number for number, state in enumerate(STATES)}
NO_POSE = len(STATES)


class RobotFrames:
    """The robots at even intervals, which widen as the run grows."""

    def __init__(
        self, site: Site, latest: Sequence[Beacon | None], start: float, end: float
    ) -> None:
        """`latest` is kept up with each robot's last beacon."""
        self._latest, self._start, self._longest_gap = latest, start, longest_gap(site)
        shortest = max(site.scenario.step, _SHORTEST_INTERVAL_S)
        self._last = min(math.ceil((end - start) / shortest), _MOST_POSES // len(self._latest))
        self.interval = (end - start) / self._last
        self._rows, self._taken = array("d"), 0
        self.due = start

    def take(self) -> None:
        for last in self._latest:
            self._rows.extend(
                (last.stamp - self.due, last.pose.x, last.pose.y, _STATE_NUMBERS[last.status.state])
                if last
                else _NEVER_HEARD
            )
        self._taken += 1
        more = self._taken <= self._last
        self.due = self._start + self._taken * self.interval if more else math.inf

    def tracks(self) -> Floats:
        """x, y and the place in `STATES` or `NO_POSE`; each by robot and frame."""
        lead, x, y, state = np.array(self._rows).reshape(-1, len(self._latest), 4).T
        return np.array([x, y, np.where(lead < -self._longest_gap, NO_POSE, state)])
