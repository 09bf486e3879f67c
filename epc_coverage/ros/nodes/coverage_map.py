"""coverage_map_node localises a robot, sends its beacon, and keeps its copy of the field."""

from __future__ import annotations

from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import number
from epc_coverage.robot.components.coverage_map import CoverageMapComponent
from epc_coverage.robot.localisation.wall_field import wall_field
from epc_coverage.robot.messages import (
    DOUBTS,
    Beacon,
    RegionUpdate,
    Scan,
    StampedPose,
    Status,
    Touch,
)
from epc_coverage.robot.orders import Orders
from epc_coverage.robot.warm_up import warm_up_localisation
from epc_coverage.ros.adapters.localiser import LOOK_PERIOD_S, LocaliserAdapter
from epc_coverage.ros.adapters.map_server import MapServerAdapter
from epc_coverage.ros.adapters.sensors import subscribe_battery, subscribe_odometry, subscribe_scans
from epc_coverage.ros.adapters.tf import TfListener
from epc_coverage.ros.adapters.touch import subscribe_touch
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.replica_link import ReplicaLink
from epc_coverage.ros.common.revision_listener import RevisionListener
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.coverage_map import LockstepCoverageMap
from epc_coverage.ros.services.dirty_spots import DirtySpots
from epc_coverage.ros.services.field_snapshot import offer_field_snapshot
from epc_coverage.ros.services.locate import offer_locate
from epc_coverage.ros.services.reload import ReloadServices, RevisionSource
from epc_coverage.world.site import Site


class CoverageMapNode(RobotNode):
    """Connects a `CoverageMapComponent` to its topics and services."""

    def __init__(self, **options: Any) -> None:
        super().__init__("coverage_map_node", **options)
        fits_scans = self.setting("fit_scans", True, "Refine AMCL's pose by the lidar's scans.")
        self.coverage_map = CoverageMapComponent(
            self.site, self.number, self.runtime, self._start(), fits_scans=fits_scans
        )
        if not self.lockstep:
            # Poses would cease while the first scan waited for the compiler.
            warm_up_localisation(self.site, self.number)
        self._odometry_stamp = 0.0
        self._publish_pose = self.publisher(self.pose_topic)
        self._tf = TfListener(self, only_static=False) if self.attached else None
        self._publish_beacon = self.packet_publisher(topics.BEACONS)
        self._publish_field = self.publisher(topics.FIELD)
        self.replica_link = ReplicaLink(self, self.coverage_map.replica)
        if self.lockstep:
            self._subscribe(LockstepCoverageMap(self))
        else:
            # First, so that an operator's pose is taken in before AMCL's answer to it.
            self._localiser = LocaliserAdapter(self, self.coverage_map.localisation)
            self._subscribe(self)
            subscribe_touch(self, self._on_touch)
            if self.robot.docks:
                localisation = self.coverage_map.localisation
                subscribe_battery(self, lambda reading, _: localisation.on_battery(reading))
        DirtySpots(self, self.coverage_map.replica)
        offer_field_snapshot(self, self.coverage_map.replica)
        offer_locate(self, self._on_operator)
        ReloadServices(self, self.coverage_map.localisation.pose)
        RevisionSource(self, self.robot.name, topics.ZONES)
        MapServerAdapter(self)

    def follow_revisions(self) -> None:
        RevisionListener(self, [topics.REVISIONS])

    def prepare(self, site: Site) -> Site:
        if not self.lockstep:
            site.opened.derived(wall_field)
        return super().prepare(site)

    def on_orders(self, orders: Orders) -> None:
        self.replica_link.on_orders(orders)

    def apply(self, site: Site) -> None:
        self.coverage_map.apply(site)

    def on_fix(self, fix: StampedPose) -> None:
        # It may be the first word of a restarted localiser.
        self._localiser.look()
        self.coverage_map.localisation.on_fix(*fix)
        self.send_pose()

    def on_odometry(self, odometry: StampedPose) -> None:
        # After a silence it may come from a restarted driver.
        if abs(odometry.stamp - self._odometry_stamp) > LOOK_PERIOD_S:
            self._localiser.look()
        self._odometry_stamp = odometry.stamp
        self.coverage_map.on_odometry(odometry, self.now())
        if fix := self._tf and self._tf.due_fix():
            self.on_fix(fix)
        self.send_pose()

    def on_scan(self, scan: Scan) -> None:
        if self.knows_the_time:
            self.coverage_map.localisation.on_scan(scan, self.now())

    def on_status(self, status: Status, stamp: float) -> None:
        self.coverage_map.on_status(status)

    def on_beacon(self, beacon: Beacon) -> None:
        self.replica_link.on_beacon(beacon, self.now())
        if not self.sim_time:
            self.coverage_map.compare_clocks(beacon, self.stamp())

    def on_region(self, update: RegionUpdate) -> None:
        self.coverage_map.on_region(update)
        self._send_field()

    def on_plan_request(self, request: StampedPose) -> None:
        self.coverage_map.on_plan_request(request)
        self._send_field()

    def send_pose(self) -> None:
        if beacon := self.coverage_map.due_beacon(self.now()):
            self.send_beacon(beacon)

    def send_beacon(self, beacon: Beacon, has_pose: bool = True) -> None:
        # Unlike a beacon, a bare pose cannot say that it is not to be believed.
        if has_pose and beacon.status.cause not in DOUBTS:
            self._publish_pose(conversions.to_pose_stamped(StampedPose(beacon.stamp, beacon.pose)))
        self._publish_beacon(beacon.to_packet())

    def _on_operator(self, pose: Pose) -> None:
        if self.lockstep:
            self.coverage_map.localisation.on_operator(pose, self.now())
        else:
            self._localiser.give(pose)

    def _on_touch(self, touch: Touch) -> None:
        self.coverage_map.localisation.on_touch(touch, self.now())

    def _send_field(self) -> None:
        if field := self.coverage_map.due_field(self.now()):
            self._publish_field(conversions.to_float_image(field.levels, field.stamp))

    def _subscribe(self, inputs: CoverageMapNode | LockstepCoverageMap) -> None:
        if not self.attached:
            to_fix = conversions.from_pose_with_covariance
            self.subscribe(topics.AMCL_POSE, lambda m: inputs.on_fix(to_fix(m)))
        subscribe_odometry(self, inputs.on_odometry)
        subscribe_scans(self, self._tf, inputs.on_scan)
        self.subscribe_packets(
            topics.STATUS, lambda p: inputs.on_status(Status.from_packet(p), number(p, "stamp"))
        )
        self.subscribe_packets(
            topics.REGION, lambda p: inputs.on_region(RegionUpdate.from_packet(p, self.site))
        )
        self.subscribe_beacons(inputs.on_beacon)
        self.subscribe(
            topics.PLAN_REQUEST, lambda m: inputs.on_plan_request(conversions.from_pose_stamped(m))
        )

    def _start(self) -> Pose | None:
        place = self.setting("place_starts", False, "Make up missing starts, as a simulator does.")
        seed = self.setting("seed", 0, "With place_starts, places the robots that have no start.")
        if seed < 0:
            raise InputError(self.get_name(), "seed", f"{seed} is negative", "Use 0 or more.")
        site = self.site.with_starts(seed) if place else self.site
        start = site.scenario.robots[self.number].start
        return Pose(*start) if start and len(start) == len(Pose._fields) else None
