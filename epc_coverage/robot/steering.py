"""Keeps a robot's place on its track while an outside controller, such as Nav2's, steers it."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.robot.track import SPACING, Track
from epc_coverage.world.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.world.scenario import Robot

# Of path, in metres: a longer search would jump to the next lane.
_SEARCH = 0.5
_LOOKAHEAD = 0.1
# A controller's goal tolerance, and a little.
_ARRIVED = 0.15
# The next plan must be there before the controller slows for the end of this one.
_PLAN_LEAD = 2.0


class OutsideSteering:
    """Stands in for `PathFollower`. Its velocities only tell which way the robot is bound."""

    # A controller strays from the path, and takes a moment to stop.
    extra_gap = 0.1

    def __init__(self, robot: Robot) -> None:
        self._speed = robot.speed

    def pursue(self, pose: Pose, track: Track) -> Velocity:
        window = track.points[track.passed : track.passed + round(_SEARCH / SPACING) + 1]
        track.passed += int(np.argmin(np.hypot(*(window - pose[:2]).T)))
        track.carrot = min(track.passed + round(_LOOKAHEAD / SPACING), len(track.points) - 1)
        return Velocity(self._speed, 0.0)

    def face(self, pose: Pose, track: Track) -> Velocity:
        return STILL

    def step_end(self, pose: Pose, track: Track, velocity: Velocity, seconds: float) -> Pose:
        """Towards the carrot, whichever way the robot faces: the controller will turn it."""
        x, y = track.points[track.carrot].tolist()
        heading = wrap_angle(math.atan2(y - pose.y, x - pose.x))
        return Pose(pose.x, pose.y, heading).driven(velocity, seconds)

    def has_finished(self, pose: Pose, track: Track) -> bool:
        return track.is_ending and math.dist(track.points[-1], pose[:2]) < _ARRIVED

    def needs_more(self, plan: Track) -> bool:
        return plan.length_left < _PLAN_LEAD
