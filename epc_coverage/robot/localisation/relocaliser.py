"""Has a lost robot search for its place, until two searches in a row agree."""

from __future__ import annotations

import functools
import math
from concurrent.futures import Future

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.jobs import Submit
from epc_coverage.robot.localisation.global_search import find_pose, is_same_place
from epc_coverage.robot.localisation.scan_fit import Beams
from epc_coverage.robot.localisation.wall_field import WallField

# Between searches. After each try the wait doubles, since only people's moving on can help.
_WAIT_S, _LONGEST_WAIT_S = 1.0, 60.0
# So many searches keep to the surroundings of a hint.
_HINTED_TRIES = 3


class Relocaliser:
    """For one spell of being lost."""

    def __init__(self, field: WallField, radius: float, search: Submit, hint: Pose | None) -> None:
        """`hint` is a pose that somebody has just given, which may only be rough."""
        self._field, self._radius, self._submit, self._hint = field, radius, search, hint
        self._due, self._wait_s, self._tries = -math.inf, _WAIT_S, 0
        # Each with the odometry of its scan.
        self._search: tuple[Future[Pose | None], Pose] | None = None
        self._found: tuple[Pose, Pose] | None = None

    def on_scan(self, beams: Beams, odometry: Pose, now: float) -> Pose | None:
        """Where this scan was taken, once that is sure."""
        if self._search is None and now >= self._due:
            near = self._hint if self._tries < _HINTED_TRIES else None
            work = functools.partial(find_pose, self._field, beams, self._radius, near)
            self._search = self._submit(work), odometry
        if self._search is None or not self._search[0].done():
            return None
        (search, then), before, self._search = self._search, self._found, None
        pose = search.result()
        if pose and not before:
            self._found, self._due = (pose, then), now + _WAIT_S
            return None
        self._found, self._due, self._tries = None, now + self._wait_s, self._tries + 1
        self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
        if pose and before and is_same_place(before[0].moved_as(before[1], then), pose):
            return pose.moved_as(then, odometry)
        return None
