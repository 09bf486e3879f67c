"""Shows the fleet in RViz and on /diagnostics, passes orders on, and records. No robot needs it."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType

from epc_coverage.arrays import Points
from epc_coverage.packet import Packet
from epc_coverage.robot.coverage_map import CoverageMap
from epc_coverage.robot.messages import BLOCKED, Beacon
from epc_coverage.ros import conversions, markers, topics
from epc_coverage.ros.live_recorder import LiveRecorder
from epc_coverage.ros.orders import FleetServices
from epc_coverage.ros.recorder import Recorder
from epc_coverage.ros.region_feed import RegionFeed
from epc_coverage.ros.site_node import SiteNode
from epc_coverage.world.grid import bounding_window

# By the wall clock, since these are for people.
_ROBOTS_PERIOD_S = 0.25
_FIELD_PERIOD_S = 2.0
_SILENT_AFTER_S = 3.0
_FLEET_SERVICES = ("pause", "resume")


class MonitorNode(SiteNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("monitor_node", **options)
        self._map = CoverageMap(self.site)
        self._feeds = [RegionFeed(self) for _ in range(self.fleet_size)]
        self._beacons: dict[int, Beacon] = {}
        self._heard_at = [-math.inf] * self.fleet_size
        self._plans: dict[int, Points] = {}
        self._publish_field = self.publisher(topics.FLEET_FIELD)
        self._publish_regions = self.publisher(topics.REGION_MARKERS)
        self._publish_robots = self.publisher(topics.ROBOT_MARKERS)
        self._publish_diagnostics = self.publisher(topics.DIAGNOSTICS)
        for number, name in enumerate(self.site.scenario.names):
            self.subscribe_packets(
                topics.REGION.of(name), functools.partial(self._on_region, number)
            )
            self.subscribe(topics.PLAN.of(name), functools.partial(self._on_plan, number))
        self.subscribe_beacons(self._on_beacon)
        self._recorder: Recorder | LiveRecorder | None = None
        if out := self.setting("out", "", "A folder to record the fleet in; empty for none."):
            recorder = Recorder if self.lockstep else LiveRecorder
            self._recorder = recorder(self, Path(out).expanduser(), self._feeds)
        self._orders = FleetServices(self, _FLEET_SERVICES, self.site.scenario.names)
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_ROBOTS_PERIOD_S, self._show_robots, clock=wall_clock)
        self.create_timer(_FIELD_PERIOD_S, self._show_field, clock=wall_clock)
        self.create_timer(_FIELD_PERIOD_S, self._diagnose, clock=wall_clock)

    def destroy_node(self) -> None:
        if isinstance(self._recorder, LiveRecorder):
            self._recorder.close()
            self._recorder = None
        super().destroy_node()

    def _on_beacon(self, beacon: Beacon) -> None:
        self.note_tick(beacon.stamp)
        self._beacons[beacon.robot], self._heard_at[beacon.robot] = beacon, self.now()
        self._map.on_beacon(beacon, self.now())
        if self._recorder:
            self._recorder.on_beacon(beacon)

    def _on_region(self, number: int, packet: Packet) -> None:
        self._feeds[number].receive(packet)
        regions = [feed.outcome.region if feed.outcome else None for feed in self._feeds]
        self._publish_regions(markers.region_markers(self.site, regions))

    def _on_plan(self, number: int, message: Any) -> None:
        if message.poses:
            self._plans[number] = conversions.from_path(message)

    def _show_robots(self) -> None:
        self._publish_robots(markers.robot_markers(self.site, self._beacons.values(), self._plans))

    def _show_field(self) -> None:
        """What each cell lacks, from 1 to 98, which RViz's costmap palette draws blue to red."""
        lack = 1 - self._map.field.levels(self.now()) / self.site.demand.target
        window = bounding_window(self.site.coverable)
        values = self.site.on_map(np.round(1 + 97 * lack.clip(0, 1)), elsewhere=0)[window]
        grid = self.site.grid.crop(window)
        self._publish_field(conversions.to_occupancy_grid(grid, values.astype(int), self.stamp()))

    def _diagnose(self) -> None:
        statuses = [self._status_of(number) for number in range(self.fleet_size)]
        statuses.append(
            DiagnosticStatus(
                name="epc/monitor",
                level=DiagnosticStatus.WARN if self.dropped else DiagnosticStatus.OK,
                values=[KeyValue(key="dropped_messages", value=str(self.dropped))],
            )
        )
        header = conversions.to_header(self.stamp())
        self._publish_diagnostics(DiagnosticArray(header=header, status=statuses))

    def _status_of(self, number: int) -> DiagnosticStatus:
        name = self.site.scenario.names[number]
        if self.now() - self._heard_at[number] > _SILENT_AFTER_S:
            level, text = DiagnosticStatus.ERROR, "no beacon: not running, or not localised"
        else:
            text = self._beacons[number].status.state
            level = DiagnosticStatus.WARN if text == BLOCKED else DiagnosticStatus.OK
        return DiagnosticStatus(name=f"epc/{name}", hardware_id=name, level=level, message=text)
