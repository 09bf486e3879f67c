"""monitor_node shows the fleet, passes commands on, and records. No robot needs it."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray

from epc_coverage.arrays import Points
from epc_coverage.fleet.recent_incidents import incidents_to_packet
from epc_coverage.fleet.status import FleetView
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.robot.behaviour.commands import COMMANDS, FORGET
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.messages import Beacon, Hazards
from epc_coverage.robot.orders import Orders
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.announcement import MONITOR
from epc_coverage.ros.common.replica_link import ReplicaLink
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.ros.monitor import markers
from epc_coverage.ros.monitor.fleet_reload import FleetReload
from epc_coverage.ros.monitor.live_recorder import LiveRecorder
from epc_coverage.ros.monitor.recorder import Recorder
from epc_coverage.ros.monitor.robot_status import fleet_status, robot_status
from epc_coverage.ros.operator import dirty
from epc_coverage.ros.operator.dispatch import FleetServices
from epc_coverage.ros.operator.orders import offer_fleet_orders
from epc_coverage.ros.operator.status import watch_regions_and_obstacles
from epc_coverage.ros.services.dirty_spots import DirtySpots
from epc_coverage.ros.services.reload import RevisionSource
from epc_coverage.world.site import Site

# By the wall clock, since these are for people.
_ROBOTS_PERIOD_S = 0.25
_FIELD_PERIOD_S = 2.0


class MonitorNode(SiteNode):
    """Watches a fleet from its topics."""

    keeps_orders = True

    def __init__(self, **options: Any) -> None:
        own_service = ["--ros-args", "-r", f"{dirty.SERVICE}:={dirty.MONITORS_SERVICE}"]
        super().__init__("monitor_node", cli_args=own_service, **options)
        self.replica = FieldReplica(self.site, self.runtime)
        self._replica_link = ReplicaLink(self, self.replica)
        self._view = FleetView(self.site, self.now(), self.sim_time)
        self._shown_outcomes: Sequence[object] = [None] * self.fleet_size
        self._shown_obstacles: Sequence[object] = [None] * self.fleet_size
        self._plans: dict[int, Points] = {}
        self._publish_field = self.publisher(topics.FLEET_FIELD)
        self._publish_regions = self.publisher(topics.REGION_MARKERS)
        self._publish_robots = self.publisher(topics.ROBOT_MARKERS)
        self._publish_obstacles = self.publisher(topics.OBSTACLE_MARKERS)
        self._publish_hazards = self.publisher(topics.HAZARD_MARKERS)
        self._shown_hazards: Sequence[Hazards] | None = None
        self._publish_diagnostics = self.publisher(topics.DIAGNOSTICS)
        self._publish_incidents = self.packet_publisher(topics.INCIDENTS)
        shows_map = self.setting("publish_map", False, "Publish the map on /epc/map, for RViz.")
        self._publish_map = self.publisher(topics.ATTACHED_MAP) if shows_map else None
        self._show_map()
        watch_regions_and_obstacles(self._view, self.subscribe_packets)
        for number, name in enumerate(self.site.scenario.names):
            self.subscribe(topics.PLAN.of(name), functools.partial(self._on_plan, number))
        self.subscribe_beacons(self._on_beacon)
        self._recorder: Recorder | LiveRecorder | None = None
        if out := self.setting("out", "", "A folder to record the fleet in; empty for none."):
            recorder = Recorder if self.lockstep else LiveRecorder
            self._recorder = recorder(self, Path(out).expanduser(), self._view)
        FleetServices(self, COMMANDS, self.site.scenario.names)
        # Apart, since they must not withdraw a pause that is on its way.
        FleetServices(self, [FORGET], self.site.scenario.names)
        FleetReload(self)
        RevisionSource(self, MONITOR)
        offer_fleet_orders(self, self.site.scenario.names)
        DirtySpots(self, self.replica)
        dirty.offer_fleet_service(self, self.site.scenario.names)
        wall_timer(self, _ROBOTS_PERIOD_S, self._show_robots)
        wall_timer(self, _ROBOTS_PERIOD_S, self._show_changes)
        wall_timer(self, _FIELD_PERIOD_S, self._show_field)
        wall_timer(self, _FIELD_PERIOD_S, self._diagnose)

    def apply(self, site: Site) -> None:
        if site.opened is not self._view.site.opened:
            self._show_map()
        if isinstance(self._recorder, LiveRecorder):
            self._recorder.apply(site)
        self.replica.apply(site)
        self._view.apply(site)
        # The keep-outs are drawn with the obstacles.
        self._shown_obstacles = [None] * self.fleet_size

    def on_orders(self, orders: Orders) -> None:
        self._replica_link.on_orders(orders)
        if isinstance(self._recorder, LiveRecorder):
            self._recorder.on_orders(orders)

    def destroy_node(self) -> None:
        if isinstance(self._recorder, LiveRecorder):
            self._recorder.close()
            self._recorder = None
        super().destroy_node()

    def _on_beacon(self, beacon: Beacon) -> None:
        self.note_tick(beacon.stamp)
        self._view.on_beacon(beacon, self.now(), self.stamp())
        self._replica_link.on_beacon(beacon, self.now())
        if self._recorder:
            self._recorder.on_beacon(beacon)

    def _on_plan(self, number: int, message: Any) -> None:
        if message.poses:
            self._plans[number] = conversions.from_path(message)

    def _show_map(self) -> None:
        if self._publish_map and (site := self.site).occupied is not None:
            values = np.select([site.mapped_free, site.occupied], [0, 100], -1)
            self._publish_map(conversions.to_occupancy_grid(site.grid, values, self.stamp()))

    def _show_robots(self) -> None:
        beacons = self._view.beacons(now := self.now())
        for robot, _, _, status in beacons:
            if robot in self._plans and (self._view.is_gone(robot, now) or not status.on_duty):
                self._plans[robot] = NO_PATH
        self._publish_robots(markers.robot_markers(self.site, beacons, self._plans))

    def _show_changes(self) -> None:
        outcomes, obstacles = self._view.outcomes(self.now()), self._view.obstacles(self.now())
        if any(map(operator.is_not, outcomes, self._shown_outcomes)):
            regions = [outcome.region if outcome else None for outcome in outcomes]
            self._publish_regions(markers.region_markers(self.site, regions))
        if any(map(operator.is_not, obstacles, self._shown_obstacles)):
            self._publish_obstacles(markers.obstacle_markers(self.site, obstacles))
        self._shown_outcomes, self._shown_obstacles = outcomes, obstacles
        if (hazards := self._view.hazards()) != self._shown_hazards:
            self._shown_hazards = hazards
            self._publish_hazards(markers.hazard_markers(self.site, hazards))

    def _show_field(self) -> None:
        """What each cell lacks, from 1 to 98, which RViz's costmap palette draws blue to red."""
        lack = 1 - self.replica.field.levels(self.now()) / self.site.demand.target
        # RViz bleeds each edge of a grid into the opposite one, so the edges are left clear.
        window = bounding_window(self.site.coverable, border=1)
        values = self.site.on_map(np.round(1 + 97 * lack.clip(0, 1)), elsewhere=0)[window]
        grid = self.site.grid.crop(window)
        self._publish_field(conversions.to_occupancy_grid(grid, values.astype(int), self.stamp()))

    def _diagnose(self) -> None:
        now = self.now()
        incidents = self._view.incidents(now) if self.knows_the_time else []
        robots = [self._view.condition(number, now) for number in range(self.fleet_size)]
        statuses = [*(robot_status(robot, incidents) for robot in robots), fleet_status(incidents)]
        self._publish_incidents(incidents_to_packet(incidents))
        header = conversions.to_header(self.stamp())
        self._publish_diagnostics(DiagnosticArray(header=header, status=statuses))
