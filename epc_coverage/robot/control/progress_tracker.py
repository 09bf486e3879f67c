"""Keeps a robot's place on its path while an outside controller, such as Nav2's, steers it."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.planning.legs import Legs
from epc_coverage.robot.control.motion import STOP, Follow, Motion
from epc_coverage.robot.navigation.collision_monitor import BRAKING, REACTION_S
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

# Of path, in metres: a longer search would jump to the next lane.
_SEARCH = 0.5
_LOOKAHEAD = 0.1
# This near to the end of a leg, in a line and along the path, the robot has come far enough.
_ARRIVED, _ARRIVED_ALONG = 0.07, 0.15
# The next plan must be there before the controller slows for the end of this one.
_PLAN_LEAD = 2.0
# For the few moves that are not left to the controller: long enough to brake in.
_HORIZON_S = 0.6

_LEGS: WeakKeyDictionary[TrackedPath, Legs] = WeakKeyDictionary()


def legs_of(path: TrackedPath) -> Legs:
    if path not in _LEGS:
        _LEGS[path] = Legs(path.points)
    return _LEGS[path]


class ProgressTracker:
    """Takes the place of `PurePursuit` under Nav2, and asks only for a path and a speed limit."""

    # A controller strays from the path.
    extra_gap = 0.04
    has_momentum = True

    def __init__(self, site: Site, robot: RobotSpec) -> None:
        self._speed, self.horizon_s = robot.speed, max(site.scenario.step, _HORIZON_S)

    def pursue(self, pose: Pose, path: TrackedPath) -> Velocity:
        legs = legs_of(path)
        # Beyond a sharp turn the path may be as near as before it.
        stop = legs.stop_after(path.passed)
        window = path.points[path.passed : min(legs.after(path.passed, _SEARCH), stop) + 1]
        path.passed += int(np.argmin(np.hypot(*(window - pose[:2]).T)))
        if (
            legs.after(path.passed, _ARRIVED_ALONG) >= stop
            and math.dist(path.points[stop], pose[:2]) < _ARRIVED
        ):
            path.passed = stop
        path.carrot = min(legs.after(path.passed, _LOOKAHEAD), legs.stop_after(path.passed))
        return Velocity(self._speed, 0.0)

    def motion(self, path: TrackedPath, velocity: Velocity) -> Motion:
        return Follow(path, velocity.linear) if velocity.linear else STOP

    def face(self, pose: Pose, path: TrackedPath) -> Velocity:
        return STILL

    def step_end(self, pose: Pose, path: TrackedPath, velocity: Velocity, seconds: float) -> Pose:
        """Where it could stop, towards the carrot: the controller will turn it that way."""
        seconds += REACTION_S + velocity.linear / BRAKING / 2
        x, y = path.points[path.carrot].tolist()
        heading = wrap_angle(math.atan2(y - pose.y, x - pose.x))
        return Pose(pose.x, pose.y, heading).driven(velocity, seconds)

    def has_finished(self, pose: Pose, path: TrackedPath) -> bool:
        return path.passed == len(path.points) - 1

    def needs_more(self, plan: TrackedPath) -> bool:
        return plan.length_left < _PLAN_LEAD
