"""All that surrounds one robot's own code: its base, lidar, battery, AMCL and action servers."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.control.actions import Action, Actuation, CancelGoals, LimitSpeed, SendGoal
from epc_coverage.robot.messages import Scan, StampedPose
from epc_coverage.robot.robot import Readings
from epc_coverage.sim.action_servers import (
    ActionServer,
    DockingServer,
    FollowPathServer,
    UndockingServer,
)
from epc_coverage.sim.amcl import SimulatedAmcl
from epc_coverage.sim.world import SimulatedWorld

# Kobuki stops when its commands do.
_COMMAND_TIMEOUT_S = 0.6
_NO_BEAMS = np.empty(0, np.float32)

# The follower's part between Nav2's controller and the base.
Relay = Callable[[Velocity, float], list[Velocity]]


class SimulatedHardware:
    """Gives a `Robot` its readings, and carries out its actuations in the world."""

    def __init__(self, world: SimulatedWorld, robot: int, options: FollowerOptions) -> None:
        self._world, self._number, self._is_relayed = world, robot, options.relays_nav2
        self.amcl = SimulatedAmcl(world, robot)
        # Set one of these to False to play a sensor that has fallen silent.
        self.lidar_works = self.odometry_works = True
        self._has_battery = robot in world.batteries.charges
        # As in the base's mux, a later one wins over an earlier.
        servers: list[ActionServer] = [FollowPathServer(world, robot)] if options.uses_nav2 else []
        if options.base_docks and self._has_battery:
            servers.append(DockingServer(world, robot))
            servers += [UndockingServer(world, robot)] if options.base_undocks else []
        self.servers = {server.action: server for server in servers}
        self._command, self._commanded_at = STILL, 0.0
        # A real base tells its odometry far more often than once a step. These readings matter.
        delays = world.conditions.scan_delay, world.conditions.fix_delay
        ages = {round(delay % world.step, 6) for delay in delays}
        self._odometry_ages = sorted(ages - {0.0, round(world.step, 6)}, reverse=True)

    def read(self, stamp: float, may_see_something: bool) -> Readings:
        """A scan of nothing but walls changes no decision and is costly, so it has no beams."""
        world, number = self._world, self._number
        odometry, fix, scan, earlier = None, None, None, []
        if self.odometry_works:
            odometry = StampedPose(stamp, world.odometry(number))
            for age in self._odometry_ages:
                earlier.append(StampedPose(stamp - age, world.odometry(number, age)))
        if self.lidar_works and number not in world.blind:
            scan = world.scan(number, stamp) if may_see_something else Scan(0, 0, _NO_BEAMS, stamp)
            fix = self.amcl.fix(stamp) if odometry else None
        battery = None
        if self._has_battery:
            battery = world.batteries.reported(number, world.poses[number])
        answers = [answer for server in self.servers.values() for answer in server.take_answers()]
        return Readings(odometry, fix, scan, battery, answers, world.touch(number), earlier)

    def carry_out(
        self, actuations: Sequence[Actuation], now: float, relay: Relay | None = None
    ) -> None:
        """One step. Every robot must have had its readings before the first of them moves."""
        for actuation in actuations:
            if isinstance(actuation, Velocity):
                self._command, self._commanded_at = actuation, now
            elif isinstance(actuation, SendGoal | CancelGoals | LimitSpeed):
                self.servers[actuation.action].serve(actuation, now)
        command = self._command if now - self._commanded_at < _COMMAND_TIMEOUT_S else STILL
        for server in self.servers.values():
            wanted = server.command(now)
            if wanted and relay and self._is_relayed and server.action is Action.FOLLOW_PATH:
                wanted = next(iter(relay(wanted, now)), None)
            command = wanted or command
        self._world.drive(self._number, command)

    def lose_computer(self, now: float) -> None:
        """AMCL and the action servers end with it. The base runs on, and stands."""
        self.amcl.restart()
        for server in self.servers.values():
            server.serve(CancelGoals(server.action), now)
            server.take_answers()
        self._command = STILL
        self._world.halt(self._number)
