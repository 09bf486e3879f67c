"""The coverage map: localises a robot, makes its beacon, and keeps its copy of the field."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.control.safety_gate import STALE_S
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.coverage.work_area import WorkArea
from epc_coverage.robot.localisation.estimator import PoseEstimator
from epc_coverage.robot.messages import (
    DOUBTS,
    NO_CAUSE,
    SILENT_FOLLOWER,
    WAITING,
    Beacon,
    FieldPatch,
    RegionUpdate,
    StampedPose,
    Status,
)
from epc_coverage.robot.runtime import Runtime
from epc_coverage.world.site import Site

_BEACON_PERIOD_S = 0.2
# A follower answers every pose with its status, so one that has not for this long is dead.
_SILENT_FOLLOWER_S = 0.8
# More than a network's delay explains.
_CLOCKS_APART_S = 10.0


class CoverageMapComponent:
    """Turns odometry, scans and fixes into beacons, and all robots' beacons into the field."""

    def __init__(
        self,
        site: Site,
        robot: int,
        runtime: Runtime,
        start: Pose | None,
        replica: FieldReplica | None = None,
        fits_scans: bool = True,
    ) -> None:
        """`start` is where the robot may be taken to be if its base has not moved."""
        self._site, self._number, self._log = site, robot, runtime.log
        self.localisation = PoseEstimator(start, site.opened, robot, runtime, fits_scans)
        self.replica = replica or FieldReplica(site, runtime)
        self._period = min(site.scenario.step, _BEACON_PERIOD_S) - 1e-3
        self._status = Status()
        self._work = WorkArea(site, robot)
        # Stamps: of odometry that no beacon has told yet, of the last beacon, and of an open
        # request for the field.
        self._untold: float | None = None
        self._told = -math.inf
        self._request: float | None = None
        self._odometry_arrived, self._unanswered_since = -math.inf, math.inf

    def apply(self, site: Site) -> None:
        self._site = site
        self._work.apply(site)
        self.localisation.apply(site.opened)
        self.replica.apply(site)

    def on_odometry(self, odometry: StampedPose, now: float) -> None:
        self.localisation.on_odometry(*odometry)
        self._untold, self._odometry_arrived = odometry.stamp, now

    def on_status(self, status: Status) -> None:
        self._status, self._unanswered_since = status, math.inf

    def on_region(self, update: RegionUpdate) -> None:
        self._work.take(update.outcome.region)

    def on_plan_request(self, request: StampedPose) -> None:
        self._request = request.stamp

    def due_beacon(self, now: float) -> Beacon | None:
        """The robot's pose, for its own follower and for the fleet, if it is time for one."""
        stamp = self._untold
        if stamp is None or abs(stamp - self._told) < self._period:
            return None
        self.localisation.on_time(now)
        pose = self.localisation.pose()
        if pose is None or now - self._odometry_arrived > STALE_S:
            return None
        self._untold, self._told, status = None, stamp, self._status
        if self._unanswered_since == math.inf:
            self._unanswered_since = now
        elif now - self._unanswered_since > _SILENT_FOLLOWER_S:
            # On a dead follower's last status, others would make way and credit floor as swept.
            status = status.as_lost(SILENT_FOLLOWER)
        if doubt := self.localisation.doubt(pose):
            status = status.as_lost(doubt)
        elif status.cause in DOUBTS:
            # The follower stands until it hears that the doubt is gone.
            status = status._replace(state=WAITING, cause=NO_CAUSE)
        return Beacon(self._number, stamp, pose, status)

    def due_field(self, now: float) -> FieldPatch | None:
        """The levels around the robot's region, once for each request for a plan."""
        if self._request is None or self._work.region is None:
            return None
        stamp, self._request = self._request, None
        return FieldPatch(stamp, self.replica.field.image(now, self._work.window))

    def compare_clocks(self, beacon: Beacon, clock: float) -> None:
        """`clock` is what the beacon's stamp should read."""
        if abs(apart := beacon.stamp - clock) > _CLOCKS_APART_S:
            name, off = self._site.scenario.names[beacon.robot], f"{round(apart, -1):+.0f} s"
            text = f"The stamps of {name}'s odometry are about {off} from this computer's clock."
            self._log.diagnose("clocks", text)
