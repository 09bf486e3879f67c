"""Tells from several scans whether a robot is somewhere else than it believes."""

from __future__ import annotations

from typing import NamedTuple

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.global_search import FEWEST_ECHOES
from epc_coverage.robot.localisation.scan_fit import Beams, Fit, beams_through_walls
from epc_coverage.robot.localisation.wall_field import WallField

# With this share of its echoes on walls, a scan fits.
FITS = 0.6
# A scan contradicts the pose if so many beams pass through walls for each that ends on one.
_CONTRADICTS, _FEWEST_THROUGH = 1.0, 8
# It also does if the echoes on walls have fallen from at least the first to under the second share
# of that from one scan to the next, and have not come back. Nobody walks up so fast.
_MANY, _COLLAPSED = 2 * FEWEST_ECHOES, 0.4
# Seconds of contradiction, less those of scans that do not contradict.
_LOST_AFTER_S = 0.9
# Metres of it, if the view has only changed gradually since the last scan that fitted. A robot is
# not carried gradually, but it does come upon places from which furniture has gone.
_LOST_AFTER_M = 2.0
# A change is sudden if it is of more beams than a turn brings into view between two scans.
_JUMP = 15
# A crowd may stop the first share of the beams and leave under the second on walls, but not for
# this many metres of driving.
_ENCLOSED, _HARDLY_ANY, _UNEXPLAINED_WAY = 0.9, 0.1, 0.7


class _View(NamedTuple):
    fit: Fit
    echoes: int
    # Beams through walls, which are not counted in a scan that fits.
    through: float | None

    def differs_from(self, last: _View) -> bool:
        passed = (
            0.0 if self.through is None or last.through is None else self.through - last.through
        )
        return (
            max(abs(self.echoes - last.echoes), last.fit.inliers - self.fit.inliers, passed) > _JUMP
        )


class MismatchMonitor:
    """Adds up the evidence against a pose."""

    def __init__(self, field: WallField) -> None:
        # At 1, the robot is lost.
        self._field, self._against = field, 0.0
        self._unexplained_from: Pose | None = None
        # Of the last scan, or of the last one before a collapse.
        self._inliers = 0
        self._last: _View | None = None
        self._was_sudden = True

    def is_wrong(self, beams: Beams, fit: Fit, seconds: float) -> bool:
        """`seconds` have passed since the last scan."""
        if fit.inliers >= FITS * max(beams.echoes, FEWEST_ECHOES):
            self._against, self._unexplained_from, self._inliers = 0.0, None, fit.inliers
            self._last, self._was_sudden = _View(fit, beams.echoes, None), False
            return False
        has_collapsed = self._inliers >= _MANY and fit.inliers < _COLLAPSED * self._inliers
        self._inliers = self._inliers if has_collapsed else fit.inliers
        through = beams_through_walls(self._field, beams, fit.pose)
        view = _View(fit, beams.echoes, through)
        last, self._last = self._last or view, view
        self._was_sudden |= has_collapsed or view.differs_from(last)
        if not (has_collapsed or through >= max(_CONTRADICTS * fit.inliers, _FEWEST_THROUGH)):
            self._against = max(self._against - seconds / _LOST_AFTER_S, 0.0)
        elif self._was_sudden:
            self._against += seconds / _LOST_AFTER_S
        else:
            self._against += fit.pose.distance_to(last.fit.pose) / _LOST_AFTER_M
        is_unexplained = beams.echoes > _ENCLOSED * len(beams.rows)
        is_unexplained &= fit.inliers < _HARDLY_ANY * beams.echoes
        self._unexplained_from = (self._unexplained_from or fit.pose) if is_unexplained else None
        way = fit.pose.distance_to(self._unexplained_from or fit.pose)
        return self._against > 1 or way > _UNEXPLAINED_WAY
