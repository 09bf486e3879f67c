"""sim_node stands in for the bases, lidars, AMCL and the map server, and owns the clock."""

from __future__ import annotations

import functools
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Velocity
from epc_coverage.results.ground_truth import GroundTruth
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.localisation.supervisor import operators_pose
from epc_coverage.robot.messages import same_time
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.conversions import stamp_of
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.ros.lockstep.readings import TickReadings
from epc_coverage.ros.lockstep.sensors import SensorPublishers
from epc_coverage.sim.event_player import EventPlayer
from epc_coverage.sim.hardware import SimulatedHardware
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.site import Site

_COMPLAIN_AFTER_S = 60.0
_ANSWERERS = "partition_node", "coverage_map_node"


class SimNode(SiteNode):
    """The simulator. Its clock waits for all to answer, so a busy computer changes nothing."""

    def __init__(self, **options: Any) -> None:
        super().__init__("sim_node", **options)
        if not self.lockstep:
            raise InputError("sim_node", "lockstep", "is false", "Set it to true on every node.")
        seed = self.setting("seed", 0, "Places the robots that have no start, and draws all noise.")
        speedup = self.setting(
            "speedup", 1.0, "How many times faster than real time it may run; 0 for no limit."
        )
        names = self.site.scenario.names
        self._answerers = {f"/{name}/{node}" for name in names for node in _ANSWERERS}
        if self.setting("wait_for_monitor", False, "Hold the clock for monitor_node too."):
            self._answerers.add("/monitor_node")
        site = self.site.with_starts(seed)
        self._world, self._ticks = SimulatedWorld(site, seed), 0
        self._hardware = [
            SimulatedHardware(self._world, n, FollowerOptions()) for n in range(self.fleet_size)
        ]
        self._events = EventPlayer(site, self._world)
        self._commands: dict[int, Velocity] = {}
        self._answered: set[str] = set()
        self._paced = speedup > 0
        self._may_advance = speedup <= 0
        self._ticked_at = time.monotonic()
        self._publish_clock = self.publisher(topics.CLOCK)
        self._publish_truth = self.packet_publisher(topics.TRUTH)
        self._sensors = [SensorPublishers(robot, self.publisher) for robot in site.scenario.robots]
        self._announce = [self.packet_publisher(topics.TICK_READINGS.of(name)) for name in names]
        for number, name in enumerate(names):
            self.subscribe(
                topics.CMD_VEL_STAMPED.of(name), functools.partial(self._on_command, number)
            )
            self.subscribe(
                topics.TICK_INITIAL_POSE.of(name), functools.partial(self._on_initial_pose, number)
            )
        self.subscribe(topics.TICK_DONE, self._on_answer)
        wall_timer(self, _COMPLAIN_AFTER_S / 2, self._complain)
        if self._paced:
            wall_timer(self, self.site.scenario.step / speedup, self._on_pace)
        self._publish_map = self.publisher(topics.MAP)
        self.apply(self.site)
        self._publish_tick()

    def apply(self, site: Site) -> None:
        """The building stays. A revision changes the map that is shown, and where docks stand."""
        self._world.batteries.apply(site.scenario)
        self._publish_map(
            conversions.to_occupancy_grid(site.grid, np.where(site.free, 0, 100), 0.0)
        )

    def _on_command(self, number: int, message: TwistStamped) -> None:
        if same_time(stamp_of(message.header), self.now()):
            self._commands[number] = conversions.from_twist(message.twist)
            self._advance()

    def _on_initial_pose(self, number: int, message: PoseWithCovarianceStamped) -> None:
        initial = conversions.from_initial_pose(message)
        if same_time(initial.stamp, self.now()):
            self._hardware[number].amcl.on_initial_pose(initial)
            self._answered.add(f"/{self.site.scenario.names[number]}/coverage_map_node")
            self._advance()

    def _on_answer(self, message: Header) -> None:
        if same_time(stamp_of(message), self.now()):
            self._answered.add(message.frame_id)
            self._advance()

    def _on_pace(self) -> None:
        self._may_advance = True
        self._advance()

    def _silent(self) -> list[str]:
        names = enumerate(self.site.scenario.names)
        followers = [f"/{name}/follower_node" for n, name in names if n not in self._commands]
        return followers + sorted(self._answerers - self._answered)

    def _advance(self) -> None:
        if not self._may_advance or self._silent():
            return
        for number, command in sorted(self._commands.items()):
            if number in self._dead:
                self._world.halt(number)
            else:
                self._hardware[number].carry_out([command], self.now())
        self._world.finish_step()
        self._commands, self._answered = {}, set()
        self._may_advance, self._ticked_at = not self._paced, time.monotonic()
        self._ticks += 1
        self.note_tick(self._ticks * self.site.scenario.step)
        self._publish_tick()

    def _publish_tick(self) -> None:
        now, world = self.now(), self._world
        self._dead = self._events.play(now)
        self._publish_clock(Clock(clock=conversions.to_time(now)))
        for number, hardware in enumerate(self._hardware):
            located = world.poses[number] if number in self._events.located else None
            if located:
                hardware.amcl.on_initial_pose(operators_pose(now, located))
            readings = hardware.read(now, may_see_something=True)
            self._sensors[number].publish(readings, world.velocities[number], now)
            self._announce[number](TickReadings.of(now, readings, located).to_packet())
        truth = GroundTruth(now, world.poses, world.people.places, world.contacts)
        self._publish_truth(truth.to_packet(self.site.scenario.names))

    def _complain(self) -> None:
        if self._silent() and time.monotonic() - self._ticked_at > _COMPLAIN_AFTER_S:
            self.get_logger().warning(f"The clock waits for {', '.join(self._silent())}.")
