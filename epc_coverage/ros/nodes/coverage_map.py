"""Localises a robot, sends its beacon, and keeps its copy of the coverage field."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from epc_coverage.packet import Packet, number
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.localisation.fusion import PoseFusion
from epc_coverage.robot.messages import LOST, Beacon, Status
from epc_coverage.ros.adapters.amcl import SafeStart
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import from_pose, stamp_of, to_float_image
from epc_coverage.ros.common.field_keeper import FieldKeeper
from epc_coverage.ros.common.region_feed import RegionFeed
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.tick_gate import TickGate, same_time
from epc_coverage.ros.services.dirty_spots import DirtySpots
from epc_coverage.ros.services.reload import ReloadService
from epc_coverage.world.site import Site

_BEACON_PERIOD_S = 0.2
# The follower reports at every beacon, and four times a second without one.
_STALE_ODOMETRY_S, _STALE_STATUS_S = 0.5, 1.0
# More than a network's delay explains.
_CLOCKS_APART_S = 10.0


class CoverageMapNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("coverage_map_node", **options)
        # First, so that an operator's pose is taken in before AMCL's answer to it.
        self._localiser = PoseFusion() if self.lockstep else SafeStart(self)
        self._map = FieldKeeper(self)
        self._regions, self._beacons = RegionFeed(self), TickGate(self.fleet_size)
        self._status, self._status_stamp = Status(), -self.site.scenario.step
        # Stamps: of odometry that no beacon has told yet, of the last beacon, of the last tick
        # that the field holds, and of a request for the field that is still open.
        self._untold: float | None = None
        self._told = self._mapped = -math.inf
        self._request: float | None = None
        self._odometry_arrived = self._status_arrived = -math.inf
        self._publish_beacon = self.packet_publisher(topics.BEACONS)
        self._publish_field = self.publisher(topics.FIELD)
        self.subscribe(topics.AMCL_POSE, self._on_fix)
        self.subscribe(topics.ODOM, self._on_odometry)
        self.subscribe_packets(topics.STATUS, self._on_status)
        self.subscribe_packets(topics.REGION, self._on_region)
        self.subscribe_beacons(self._on_beacon)
        self.subscribe(topics.PLAN_REQUEST, self._on_request)
        DirtySpots(self, self._map)
        ReloadService(self, self._localiser.pose)

    def follow_reloads(self) -> None:
        """This node leads them."""

    def take_site(self, site: Site) -> None:
        """In place, so that the beacon never pauses."""
        self.site = site
        self._map.move_to_new_site()

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        self._localiser.on_fix(stamp_of(message.header), from_pose(message.pose.pose))
        self._send_beacon()

    def _on_odometry(self, message: Odometry) -> None:
        self._localiser.on_odometry(stamp_of(message.header), from_pose(message.pose.pose))
        self._untold, self._odometry_arrived = stamp_of(message.header), self.now()
        self._send_beacon()

    def _on_status(self, packet: Packet) -> None:
        self._status, self._status_stamp = Status.from_packet(packet), number(packet, "stamp")
        self._status_arrived = self.now()
        self._send_beacon()

    def _send_beacon(self) -> None:
        stamp, step = self._untold, self.site.scenario.step
        if stamp is None:
            return
        if self.lockstep:
            due = same_time(self._status_stamp + step, stamp)
        else:
            due = abs(stamp - self._told) >= min(step, _BEACON_PERIOD_S) - 1e-3
            due = due and self.now() - self._odometry_arrived <= _STALE_ODOMETRY_S
        if due and (pose := self._localiser.pose()):
            self._untold, self._told = None, stamp
            self._publish_beacon(
                Beacon(self.number, stamp, pose, self._status_to_tell()).to_packet()
            )

    def _status_to_tell(self) -> Status:
        """Or the others would make way for a dead follower, and credit floor that it stands on."""
        if self.lockstep or self.now() - self._status_arrived <= _STALE_STATUS_S:
            return self._status
        return self._status._replace(state=LOST, priority=0, ahead=None)

    def _compare_clocks(self, beacon: Beacon) -> None:
        if not self.sim_time and abs(apart := beacon.stamp - self.stamp()) > _CLOCKS_APART_S:
            name = self.site.scenario.names[beacon.robot]
            text = f"The stamps of {name}'s odometry are {apart:+.0f} s from this computer's clock."
            self.troubles.note("clocks", text)
            self.get_logger().warning(text, throttle_duration_sec=600.0)

    def _on_beacon(self, beacon: Beacon) -> None:
        if not self.lockstep:
            self._map.on_beacon(beacon, self.now())
            self._compare_clocks(beacon)
        elif tick := self._beacons.put(beacon.stamp, beacon.robot, beacon):
            self.note_tick(beacon.stamp)
            for robot in range(self.fleet_size):
                self._map.on_beacon(tick[robot], beacon.stamp)
            self._mapped = beacon.stamp
            self._send_field()

    def _on_region(self, packet: Packet) -> None:
        self._regions.receive(packet)
        self._send_field()

    def _on_request(self, message: PoseStamped) -> None:
        self._request = stamp_of(message.header)
        self._send_field()

    def _send_field(self) -> None:
        stamp = self._request
        if stamp is None or (self.lockstep and not same_time(self._mapped, stamp)):
            return
        if region := self._regions.region_at(stamp):
            levels = self._map.field.image(self.now(), field_window(self.site, self.robot, region))
            self._request = None
            self._publish_field(to_float_image(levels, stamp))
