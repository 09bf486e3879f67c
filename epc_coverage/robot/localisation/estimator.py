"""The pose that a robot steers by, and whether it is to be believed."""

from __future__ import annotations

import functools
import math
from concurrent.futures import Future

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.global_search import FEWEST_ECHOES, is_outdone, is_same_place
from epc_coverage.robot.localisation.mismatch import FITS, MismatchMonitor
from epc_coverage.robot.localisation.relocaliser import Relocaliser
from epc_coverage.robot.localisation.safe_start import SafeStart
from epc_coverage.robot.localisation.scan_fit import Beams, Fit, beams_of
from epc_coverage.robot.localisation.scan_tracker import ScanTracker
from epc_coverage.robot.localisation.wall_field import wall_field
from epc_coverage.robot.messages import LIFTED, NO_CAUSE, OFF_FLOOR, SCAN_MISMATCH, Scan, Touch
from epc_coverage.robot.period import Period
from epc_coverage.robot.runtime import Runtime
from epc_coverage.scenario import values
from epc_coverage.world.site import Site
from epc_coverage.world.starts import MAX_OFF_FLOOR

# Wheels that hang for less have crossed a threshold.
_JOLT_S = 1.0
# Without a scan for this long, the localiser knows better.
_UNSCANNED_S = 2.0
# A pose that fits badly within these metres and seconds of being given was rough, or wrong.
_ROUGH_START, _ROUGH_START_S = 1.0, 30.0
_CHALLENGE_PERIOD_S = 5.0
# Scans that fit for this long acquit the pose, or convict a localiser that is elsewhere.
_FITTING_S = 3.0
_NO_MOTION = Pose(0.0, 0.0, 0.0)
_ADVICE = {
    SCAN_MISMATCH: "its scans do not fit the map",
    LIFTED: "its wheels left the ground",
}


class PoseEstimator(SafeStart):
    """Refines the localiser's pose by fitting scans to the map, and finds a lost robot's."""

    def __init__(
        self, start: Pose | None, site: Site, robot: int, runtime: Runtime, fits_scans: bool
    ) -> None:
        """Without `fits_scans`, a scan counts only once the robot has been lifted."""
        super().__init__(start, site.scenario, robot, runtime)
        self._number, self._robot, self._search = robot, site.scenario.robots[robot], runtime.search
        self._fits_scans, self._site, self._mapped = fits_scans, site, site
        self._tracker: tuple[ScanTracker, MismatchMonitor] | None = None
        self._relocaliser: Relocaliser | None = None
        # What the tracker has seen of the supervisor's, and the last pose that was given.
        self._fusion_seen, self._anchor_seen = self.fusion, self.fusion.anchor
        self._given: Pose | None = None
        self._lost_at: Pose | None = None
        # A search for a better place than the given one, and when the latest began.
        self._challenge: Future[bool] | None = None
        self._challenges = Period(_CHALLENGE_PERIOD_S)
        self._lost_by, self._scanned_at, self._given_until = NO_CAUSE, -math.inf, -math.inf
        self._lifted_at = self._fitting_since = math.inf

    def apply(self, site: Site) -> None:
        self._site, self._docks = site, site.scenario.robots[self._number].docks
        mapped = self._mapped
        if site.grid == mapped.grid and np.array_equal(site.untrimmed_free, mapped.untrimmed_free):
            return
        self._mapped, pose, latest = site, self.pose(), self.fusion.odometry.latest
        if self._tracker and pose and latest:
            field = site.derived(wall_field)
            self._tracker = ScanTracker(field, pose, latest[1]), MismatchMonitor(field)

    def pose(self) -> Pose | None:
        """At the latest odometry. Ask `doubt` whether to act on it."""
        pose, latest = super().pose(), self.fusion.odometry.latest
        if pose and latest and self._tracker and self.fusion is self._fusion_seen:
            return self._tracker[0].pose_at(latest[1])
        return pose

    def doubt(self, pose: Pose) -> str:
        """Why the robot is lost: one of `DOUBTS`, or no cause."""
        if self._lifted_at < math.inf:
            return LIFTED
        return self._lost_by or (NO_CAUSE if _is_on_floor(self._site, pose) else OFF_FLOOR)

    def on_operator(self, pose: Pose, now: float) -> None:
        super().on_operator(pose, now)
        self._lost_by, self._relocaliser = NO_CAUSE, None

    def on_touch(self, touch: Touch, now: float) -> None:
        if touch.lifted:
            self._lifted_at = min(self._lifted_at, now)
        elif self._lifted_at < math.inf:
            if now - self._lifted_at > _JOLT_S:
                self._given = None
                self._lose(LIFTED)
            self._lifted_at = math.inf

    def on_time(self, now: float) -> None:
        if now - self._scanned_at > _UNSCANNED_S:
            self._tracker = None
        if self._lost_by:
            self._log.warning(
                f"The robot is lost, since {_ADVICE[self._lost_by]}. It stands until one place "
                "clearly fits its scans, or until it is given its pose on initialpose."
            )

    def on_scan(self, scan: Scan, now: float) -> None:
        buffer = self.fusion.odometry
        if not (len(scan.ranges) and buffer.latest and (self._fits_scans or self._lost_by)):
            return
        seconds, self._scanned_at = min(now - self._scanned_at, _JOLT_S / 3), now
        odometry, motion = buffer.at_scan(scan.stamp), _NO_MOTION
        if scan.sweep_s:
            motion = _NO_MOTION.moved_as(odometry, buffer.at_scan(scan.stamp + scan.sweep_s))
        beams = beams_of(scan, self._robot, motion)
        if self._lifted_at < math.inf:
            return
        if self._fits_scans and self._lost_by != LIFTED:
            self._track(beams, odometry, seconds, now)
        if self._relocaliser and (found := self._relocaliser.on_scan(beams, odometry, now)):
            self._settle(found.moved_as(odometry, buffer.latest[1]))

    def _track(self, beams: Beams, odometry: Pose, seconds: float, now: float) -> None:
        fusion, localiser = self.fusion, self.fusion.pose(odometry)
        if localiser is None:
            return
        if self._tracker is None or fusion is not self._fusion_seen:
            field = self._mapped.derived(wall_field)
            self._tracker = ScanTracker(field, localiser, odometry), MismatchMonitor(field)
            self._fusion_seen, self._anchor_seen, self._given = fusion, fusion.anchor, localiser
            self._given_until = now + _ROUGH_START_S
        tracker, monitor = self._tracker
        tracker.update(beams, odometry, None if fusion.anchor is self._anchor_seen else localiser)
        fit, self._anchor_seen = tracker.fit, fusion.anchor
        if self._given and (
            self._given.distance_to(fit.pose) > _ROUGH_START or now > self._given_until
        ):
            self._given = None
        fits = fit.inliers >= FITS * max(beams.echoes, FEWEST_ECHOES)
        if not self._lost_by and (
            monitor.is_wrong(beams, fit, seconds) or self._is_discredited(beams, fit, fits, now)
        ):
            self._lose(SCAN_MISMATCH)
        elif not self._lost_by and not _is_on_floor(self._site, fit.pose):
            # It is not lost for good: the localiser may yet bring it back.
            self._relocaliser = self._relocaliser or self._new_relocaliser()
        elif not self._lost_by:
            self._relocaliser = None
        is_confirmed = fits and self._is_disputed(fit.pose, localiser)
        self._fitting_since = min(self._fitting_since, now) if is_confirmed else math.inf
        if now - self._fitting_since > _FITTING_S and (pose := self.pose()):
            self._settle(pose)

    def _is_disputed(self, fitted: Pose, localiser: Pose) -> bool:
        """Whether scans that fit there would settle a doubt."""
        if not self._lost_by:
            return not is_same_place(fitted, localiser)
        # While a robot stands lost, its fit may slide into any corner that looks alike.
        return any(pose and is_same_place(fitted, pose) for pose in (self._lost_at, localiser))

    def _is_discredited(self, beams: Beams, fit: Fit, fits: bool, now: float) -> bool:
        """A robot may have been moved while it was off, to where a part of its scan still fits."""
        if fits or self._given is None:
            self._challenge = None
        elif self._challenge is None and self._challenges.is_due(now):
            field, radius = self._mapped.derived(wall_field), self._robot.radius
            self._challenge = self._search(functools.partial(is_outdone, field, beams, radius, fit))
        if not (self._challenge and self._challenge.done()):
            return False
        done, self._challenge = self._challenge, None
        return done.result()

    def _lose(self, cause: str) -> None:
        self._lost_by, self._relocaliser = cause, self._new_relocaliser()
        self._lost_at = self.pose()

    def _new_relocaliser(self) -> Relocaliser:
        hint = self._given if self.was_placed_by_hand else None
        return Relocaliser(self._mapped.derived(wall_field), self._robot.radius, self._search, hint)

    def _settle(self, pose: Pose) -> None:
        if not _is_on_floor(self._site, pose) and not self._lost_by:
            return
        self._lost_by, self._relocaliser, self._fitting_since = NO_CAUSE, None, math.inf
        self.on_found(pose)


def given_pose(site: Site, given: object) -> Pose:
    """From an operator's x, y and yaw. Raises `InputError` for a place where no robot can be."""
    keys = dict.fromkeys(Pose._fields, values.coordinate)
    pose = Pose(**values.validate(values.mapping(keys, required=keys), given, "pose"))
    if not _is_on_floor(site, pose):
        problem = f"[{pose.x:g}, {pose.y:g}] is not on the robots' floor"
        raise InputError("pose", "", problem, "Give the place of the robot's centre, in metres.")
    return pose


def _is_on_floor(site: Site, pose: Pose) -> bool:
    """Or as near to it as a dock may be, or in a keep-out, which the mission deals with."""
    cell = site.grid.cell_at(pose.x, pose.y)
    if not (site.grid.holds(*cell) and site.mapped_free[cell]):
        return False
    if site.floor[cell] or not site.free[cell]:
        return True
    near = site.grid.window_around(pose.x, pose.y, MAX_OFF_FLOOR + 2 * site.grid.cell)
    return bool(site.floor[near].any())
