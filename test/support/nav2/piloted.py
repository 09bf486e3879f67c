"""Robots that a pilot and the controller's model drive, in one process and without ROS."""

import math

import numpy as np
from support.nav2.controller_model import ControllerModel
from support.nav2.real_base import RealBase

from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.control.follow_path import FollowPathGoals, GoalResult
from epc_coverage.robot.control.progress_tracker import ProgressTracker
from epc_coverage.robot.messages import Beacon, Status


class PilotedRobot:
    """It is its pilot's controller, and answers a cycle later."""

    def __init__(self, site, number, sigma, seed):
        self.number, self.base = number, RealBase(site, number, sigma, seed)
        self.model = ControllerModel(site.scenario, self.base.robot)
        self.driver = Mission(site, number, ProgressTracker)
        self.pilot, self.status = FollowPathGoals(self.base.robot, self.driver, self), Status()
        self.legs, self.codes, self.poses, self.speeds = [], [], [], []
        self.requests, self._goal = [], None

    def is_ready(self):
        return True

    def send(self, number, leg):
        self.legs.append(leg)
        self.requests.append((number, leg))

    def cancel(self):
        self.requests.append(None)

    def command(self, velocity):
        self.base.command(velocity)

    def decide(self, now, beacons, fleet):
        """Where the next plan should begin, if one is wanted."""
        pose, scan = beacons[self.number].pose, self.base.scan(fleet)
        self.model.see(self.base.odometry, scan)
        decision = self.driver.step(now, pose, beacons, scan)
        self.pilot.drive(now, pose, decision)
        self.status = decision.status
        return decision.wants_plan_from

    def cycle(self, now):
        base = self.base
        if self.model.is_active:
            command, code = self.model.cycle(now, base.believed_pose, base.odometry, base.velocity)
            base.command(command)
            if code is not None:
                self.codes.append(code)
                self.pilot.on_outcome(
                    self._goal, GoalResult.OBSTRUCTED if code else GoalResult.ARRIVED
                )
        while self.requests:
            self.serve(now, self.requests.pop(0))
        base.move(self.model.period)
        self.poses.append(base.pose)
        self.speeds.append(base.velocity.linear)

    def serve(self, now, request):
        if request is None:
            had_goal = self.model.is_active
            self.model.drop_path()
            self.base.command(STILL)
            self.pilot.on_cancelled(had_goal)
            return
        self._goal, leg = request
        dx, dy = leg[-1] - leg[max(len(leg) - 2, 0)]
        self.model.set_path(now, leg.tolist(), math.atan2(dy, dx))
        self.pilot.on_accepted(self._goal)


class PilotedFleet:
    def __init__(self, site, sigma=0.0, seed=0):
        self.site, self.now, self.least_gap = site, 0.0, math.inf
        numbers = range(len(site.scenario.robots))
        self.robots = [PilotedRobot(site, number, sigma, seed) for number in numbers]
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
                robot.driver.follow(plan(robot.number, start))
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
            robot.driver.follow(np.array(path, float).reshape(-1, 2))
        began = self.now
        while any(robot.driver.path or robot.base.velocity != STILL for robot in self.robots):
            self.step()
            assert self.now - began < seconds, "they never got there"
        return self.now - began
