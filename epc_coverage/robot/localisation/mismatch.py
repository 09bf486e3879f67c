"""Tells from several scans whether a robot is somewhere else than it believes."""

from __future__ import annotations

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
# A crowd may stop the first share of the beams and leave under the second on walls, but not for
# this many metres of driving.
_ENCLOSED, _HARDLY_ANY, _UNEXPLAINED_WAY = 0.9, 0.1, 0.7


class MismatchMonitor:
    """Adds up the evidence against a pose."""

    def __init__(self, field: WallField) -> None:
        self._field, self._against_s = field, 0.0
        self._unexplained_from: Pose | None = None
        # Of the last scan, or of the last one before a collapse.
        self._inliers = 0

    def is_wrong(self, beams: Beams, fit: Fit, seconds: float) -> bool:
        """`seconds` have passed since the last scan."""
        if fit.inliers >= FITS * max(beams.echoes, FEWEST_ECHOES):
            self._against_s, self._unexplained_from, self._inliers = 0.0, None, fit.inliers
            return False
        has_collapsed = self._inliers >= _MANY and fit.inliers < _COLLAPSED * self._inliers
        self._inliers = self._inliers if has_collapsed else fit.inliers
        least = max(_CONTRADICTS * fit.inliers, _FEWEST_THROUGH)
        contradicts = has_collapsed or beams_through_walls(self._field, beams, fit.pose) >= least
        self._against_s = max(self._against_s + (seconds if contradicts else -seconds), 0.0)
        is_unexplained = beams.echoes > _ENCLOSED * len(beams.rows)
        is_unexplained &= fit.inliers < _HARDLY_ANY * beams.echoes
        self._unexplained_from = (self._unexplained_from or fit.pose) if is_unexplained else None
        way = fit.pose.distance_to(self._unexplained_from or fit.pose)
        return self._against_s > _LOST_AFTER_S or way > _UNEXPLAINED_WAY
