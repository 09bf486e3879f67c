"""Robots that a model of Nav2's controller drives, in one process and without ROS."""

import math

import numpy as np
from support.follower import follower_of, sense
from support.nav2.controller_model import ControllerModel
from support.nav2.fine_world import CYCLE_S, FineWorld, with_momentum

from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.control.actions import (
    Action,
    CancelGoals,
    GoalAccepted,
    GoalEnded,
    GoalResult,
    GoalsCancelled,
    SendGoal,
    ServerSeen,
)
from epc_coverage.robot.control.odometry_frame import seen_from
from epc_coverage.robot.messages import Beacon, Status

# The follower's options under our own launch, and with a Nav2 that commands the base by itself.
RELAYED, DIRECT = {"relays_nav2": True, "paths_in_odometry": True}, {}


class ModelledRobot:
    """A follower, and a controller that answers it a cycle later."""

    def __init__(self, site, number, base, options):
        self.number, self.base, self._is_relayed = number, base, options.get("relays_nav2")
        self.model = ControllerModel(site.scenario, self.base.robot)
        self.follower, self.status = follower_of(site, number, uses_nav2=True, **options), Status()
        self.mission = self.follower.mission
        self.legs, self.codes, self.poses, self.speeds = [], [], [], []
        self.requests, self.commands, self._goal, self._is_in_odometry = [], [], None, False
        # From the pose that the follower has to the one that the controller has from AMCL.
        self.amcl_error = Pose(0.0, 0.0, 0.0)
        self.tell(ServerSeen(Action.FOLLOW_PATH, True), 0.0)

    def tell(self, event, now):
        self.carry_out(self.follower.on_action_event(event, now))

    def carry_out(self, actuations):
        for actuation in actuations:
            if isinstance(actuation, Velocity):
                self.base.command(actuation)
                self.commands.append(actuation)
            elif isinstance(actuation, SendGoal | CancelGoals):
                self.requests.append(actuation)
                self.legs += [actuation.path] if isinstance(actuation, SendGoal) else []

    def sense(self, now):
        readings = self.base.read(now)
        self.follower.on_odometry(readings.odometry)
        self.follower.on_touch(readings.touch)
        if readings.scan:
            self.model.see(self.base.odometry, readings.scan)

    def decide(self, now, beacons):
        """Where the next plan should begin, if one is wanted."""
        sense(self.follower, now, beacons[self.number].pose, beacons, self.base.scan)
        output = self.follower.step(now)
        self.carry_out(output.actuations)
        self.status = output.status
        return output.plan_request and output.plan_request.pose

    def cycle(self, now):
        base = self.base
        self.carry_out(self.follower.base.repeat(now))
        if self.model.is_active:
            in_map = self.amcl_error.compose(base.believed_pose)
            pose = base.odometry if self._is_in_odometry else in_map
            velocity, code = self.model.cycle(now, pose, base.odometry, base.velocity)
            self._command(velocity, now)
            if code is not None:
                self.codes.append(code)
                result = GoalResult.OBSTRUCTED if code else GoalResult.ARRIVED
                self.tell(GoalEnded(Action.FOLLOW_PATH, self._goal, result), now)
        while self.requests:
            self.serve(now, self.requests.pop(0))
        self.poses.append(base.pose)
        self.speeds.append(base.velocity.linear)

    def serve(self, now, request):
        if isinstance(request, CancelGoals):
            had_goal = self.model.is_active
            self.model.drop_path()
            self._command(STILL, now)
            self.tell(GoalsCancelled(Action.FOLLOW_PATH, had_goal), now)
            return
        _, self._goal, leg, frame, _ = request
        leg, self._is_in_odometry = seen_from(frame, leg) if frame else leg, bool(frame)
        dx, dy = leg[-1] - leg[max(len(leg) - 2, 0)]
        self.model.set_path(now, leg.tolist(), math.atan2(dy, dx))
        self.tell(GoalAccepted(Action.FOLLOW_PATH, self._goal), now)

    def _command(self, velocity, now):
        self.carry_out(self.follower.base.relay(velocity, now) if self._is_relayed else [velocity])


class ModelledFleet:
    def __init__(self, site, sigma=0.0, seed=0, options=RELAYED):
        self.site, self.now, self._fine = site, 0.0, FineWorld(site, with_momentum(sigma), seed)
        self.world, bases = self._fine.world, enumerate(self._fine.bases)
        self.robots = [ModelledRobot(site, number, base, options) for number, base in bases]

    @property
    def least_gap(self):
        return self._fine.least_gap

    def beacons(self, true=False):
        return [
            Beacon(r.number, self.now, r.base.pose if true else r.base.believed_pose, r.status)
            for r in self.robots
        ]

    def step(self, plan=lambda number, start: np.empty((0, 2))):
        for robot in self.robots:
            robot.sense(self.now)
        beacons = self.beacons()
        for robot in self.robots:
            if start := robot.decide(self.now, beacons):
                robot.mission.follow(plan(robot.number, start))
        for cycle in range(round(self.site.scenario.step / CYCLE_S)):
            for robot in self.robots:
                robot.cycle(self.now + cycle * CYCLE_S)
            self._fine.cycle(self.now + cycle * CYCLE_S)
        self.now += self.site.scenario.step

    def finish(self, *paths, seconds=120):
        """Each robot drives its path. Returns the seconds that this took."""
        for robot, path in zip(self.robots, paths, strict=True):
            robot.mission.follow(np.array(path, float).reshape(-1, 2))
        began = self.now
        while any(robot.mission.path or robot.base.velocity != STILL for robot in self.robots):
            self.step()
            assert self.now - began < seconds, "they never got there"
        return self.now - began
