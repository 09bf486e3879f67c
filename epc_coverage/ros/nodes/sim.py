"""sim_node stands in for the bases, lidars, AMCL and the map server, and owns the clock."""

from __future__ import annotations

import functools
import itertools
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Velocity
from epc_coverage.robot.messages import same_time
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.battery_state import to_battery_state
from epc_coverage.ros.common.conversions import fill_pose, stamp_of, to_header
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.sim.event_player import EventPlayer
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.site import Site

_COMPLAIN_AFTER_S = 60.0


class SimNode(SiteNode):
    """The simulator. Its clock waits for all to answer, so a busy computer changes nothing."""

    def __init__(self, **options: Any) -> None:
        super().__init__("sim_node", **options)
        if not self.lockstep:
            raise InputError("sim_node", "lockstep", "is false", "Set it to true on every node.")
        seed = self.setting("seed", 0, "Places the robots that have no start.")
        speedup = self.setting(
            "speedup", 1.0, "How many times faster than real time it may run; 0 for no limit."
        )
        names = self.site.scenario.names
        self._answerers = {f"/{name}/partition_node" for name in names}
        if self.setting("wait_for_monitor", False, "Hold the clock for monitor_node too."):
            self._answerers.add("/monitor_node")
        self._world, self._ticks = SimulatedWorld(self.site.with_starts(seed)), 0
        self._events = EventPlayer(self.site, self._world)
        self._commands: dict[int, Velocity] = {}
        self._answered: set[str] = set()
        self._paced, self._may_advance, self._ticked_at = (
            speedup > 0,
            speedup <= 0,
            time.monotonic(),
        )
        self._publish_clock = self.publisher(topics.CLOCK)
        self._publish_truth = self.packet_publisher(topics.TRUTH)
        sensors = topics.AMCL_POSE, topics.SCAN, topics.ODOM
        self._sensors = [[self.publisher(topic.of(name)) for topic in sensors] for name in names]
        self._batteries = {
            number: self.publisher(topics.BATTERY.of(names[number]))
            for number in self._world.batteries.charges
        }
        for number, name in enumerate(names):
            self.subscribe(
                topics.CMD_VEL_STAMPED.of(name), functools.partial(self._on_command, number)
            )
        self.subscribe(topics.TICK_DONE, self._on_answer)
        wall_timer(self, _COMPLAIN_AFTER_S / 2, self._complain)
        if self._paced:
            wall_timer(self, self.site.scenario.step / speedup, self._on_pace)
        self._publish_map = self.publisher(topics.MAP)
        self.apply(self.site)
        self._publish_tick()

    def apply(self, site: Site) -> None:
        """Keep-outs are only rules, so a revision changes nothing but the map that is shown."""
        self._publish_map(
            conversions.to_occupancy_grid(site.grid, np.where(site.free, 0, 100), 0.0)
        )

    def _on_command(self, number: int, message: TwistStamped) -> None:
        if same_time(stamp_of(message.header), self.now()):
            self._commands[number] = conversions.from_twist(message.twist)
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
        for number, command in self._commands.items():
            if number in self._dead:
                self._world.halt(number)
            else:
                self._world.drive(number, command)
        self._commands, self._answered = {}, set()
        self._may_advance, self._ticked_at = not self._paced, time.monotonic()
        self._ticks += 1
        self.note_tick(self._ticks * self.site.scenario.step)
        self._publish_tick()

    def _publish_tick(self) -> None:
        now, world = self.now(), self._world
        self._dead = self._events.play(now)
        self._publish_clock(Clock(clock=conversions.to_time(now)))
        for number, (publish_fix, publish_scan, publish_odometry) in enumerate(self._sensors):
            fix = PoseWithCovarianceStamped(header=to_header(now))
            fill_pose(fix.pose.pose, world.poses[number])
            publish_fix(fix)
            odometry = Odometry(
                header=to_header(now, conversions.ODOM_FRAME), child_frame_id=conversions.BASE_FRAME
            )
            fill_pose(odometry.pose.pose, world.odometry(number))
            odometry.twist.twist = conversions.to_twist(world.velocities[number])
            publish_odometry(odometry)
            publish_scan(conversions.to_laser_scan(world.scan(number), now))
        for number, publish in self._batteries.items():
            reading = world.batteries.reading(number, world.poses[number])
            publish(to_battery_state(reading, self.site.scenario.robots[number].battery, now))
        self._publish_truth({"stamp": (now,), "poses": tuple(itertools.chain(*world.poses))})

    def _complain(self) -> None:
        if self._silent() and time.monotonic() - self._ticked_at > _COMPLAIN_AFTER_S:
            self.get_logger().warning(f"The clock waits for {', '.join(self._silent())}.")
