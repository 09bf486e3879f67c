"""Robots that a model of Nav2's controller drives, in one process and without ROS."""

import math

import numpy as np
from support.follower import follower_of, sense
from support.nav2.controller_model import ControllerModel
from support.nav2.real_base import RealBase

from epc_coverage.geometry.pose import STILL, Velocity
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
from epc_coverage.robot.messages import Beacon, Status


class ModelledRobot:
    """A follower, and a controller that answers it a cycle later."""

    def __init__(self, site, number, sigma, seed):
        self.number, self.base = number, RealBase(site, number, sigma, seed)
        self.model = ControllerModel(site.scenario, self.base.robot)
        self.follower, self.status = follower_of(site, number, uses_nav2=True), Status()
        self.mission = self.follower.mission
        self.legs, self.codes, self.poses, self.speeds = [], [], [], []
        self.requests, self._goal = [], None
        self.tell(ServerSeen(Action.FOLLOW_PATH, True), 0.0)

    def tell(self, event, now):
        self.carry_out(self.follower.on_action_event(event, now))

    def carry_out(self, actuations):
        for actuation in actuations:
            if isinstance(actuation, Velocity):
                self.base.command(actuation)
            elif isinstance(actuation, SendGoal | CancelGoals):
                self.requests.append(actuation)
                self.legs += [actuation.path] if isinstance(actuation, SendGoal) else []

    def decide(self, now, beacons, fleet):
        """Where the next plan should begin, if one is wanted."""
        pose, scan = beacons[self.number].pose, self.base.scan(fleet)
        self.model.see(self.base.odometry, scan)
        sense(self.follower, now, pose, beacons, scan)
        output = self.follower.step(now)
        self.carry_out(output.actuations)
        self.status = output.status
        return output.plan_request and output.plan_request.pose

    def cycle(self, now):
        base = self.base
        if self.model.is_active:
            velocity, code = self.model.cycle(now, base.believed_pose, base.odometry, base.velocity)
            base.command(velocity)
            if code is not None:
                self.codes.append(code)
                result = GoalResult.OBSTRUCTED if code else GoalResult.ARRIVED
                self.tell(GoalEnded(Action.FOLLOW_PATH, self._goal, result), now)
        while self.requests:
            self.serve(now, self.requests.pop(0))
        base.move(self.model.period)
        self.poses.append(base.pose)
        self.speeds.append(base.velocity.linear)

    def serve(self, now, request):
        if isinstance(request, CancelGoals):
            had_goal = self.model.is_active
            self.model.drop_path()
            self.base.command(STILL)
            self.tell(GoalsCancelled(Action.FOLLOW_PATH, had_goal), now)
            return
        _, self._goal, leg = request
        dx, dy = leg[-1] - leg[max(len(leg) - 2, 0)]
        self.model.set_path(now, leg.tolist(), math.atan2(dy, dx))
        self.tell(GoalAccepted(Action.FOLLOW_PATH, self._goal), now)


class ModelledFleet:
    def __init__(self, site, sigma=0.0, seed=0):
        self.site, self.now, self.least_gap = site, 0.0, math.inf
        numbers = range(len(site.scenario.robots))
        self.robots = [ModelledRobot(site, number, sigma, seed) for number in numbers]
        self._bases = [robot.base for robot in self.robots]

    def beacons(self, true=False):
        return [
            Beacon(r.number, self.now, r.base.pose if true else r.base.believed_pose, r.status)
            for r in self.robots
        ]

    def step(self, plan=lambda number, start: np.empty((0, 2))):
        step, period = self.site.scenario.step, self.robots[0].model.period
        beacons = self.beacons()
        for robot in self.robots:
            if start := robot.decide(self.now, beacons, self._bases):
                robot.mission.follow(plan(robot.number, start))
        for cycle in range(round(step / period)):
            for robot in self.robots:
                robot.cycle(self.now + cycle * period)
        self.now += step
        for base in self._bases:
            base.localise(step)
            self.least_gap = min(self.least_gap, base.gap(self._bases))

    def finish(self, *paths, seconds=120):
        """Each robot drives its path. Returns the seconds that this took."""
        for robot, path in zip(self.robots, paths, strict=True):
            robot.mission.follow(np.array(path, float).reshape(-1, 2))
        began = self.now
        while any(robot.mission.path or robot.base.velocity != STILL for robot in self.robots):
            self.step()
            assert self.now - began < seconds, "they never got there"
        return self.now - began
