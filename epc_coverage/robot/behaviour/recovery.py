"""Interrupts any mode to get a robot away from a bump, a cliff or a place where it is wedged."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.planning.routes import Body
from epc_coverage.robot.behaviour.backing import Backing
from epc_coverage.robot.control.motion import Drive
from epc_coverage.robot.control.progress_checker import ProgressChecker
from epc_coverage.robot.messages import BUMPED, CLIFF, NO_CAUSE, OBSTACLE, WEDGED, Situation
from epc_coverage.robot.navigation.hazard_map import HazardMap
from epc_coverage.robot.navigation.local_planner import Decision, Progress
from epc_coverage.robot.navigation.scan_points import not_from
from epc_coverage.robot.touch_sensors import CLIFF_SENSOR_REACH, TOUCH_SENSORS
from epc_coverage.world.site import Site

# Metres to back once nothing is felt any more, and the most seconds; and the same from a wedge.
_FROM_TOUCH, _FROM_WEDGE = (0.03, 4.0), (0.06, 1.0)
# What presses a bumper is taken to lie this far outside the body, anywhere along the bumper.
_BEYOND_BUMPER = 0.04
# Wedged again this near and this soon, it is the same trouble.
_SAME_PLACE, _SAME_TIME_S = 0.5, 60.0
# A stuck robot tries a turn on the spot, which touches nothing: this often, for this long, and
# at this rate. It is free if that turns it by a third.
_PROBE_PERIOD_S, _PROBE_S, _PROBE_RATE = 30.0, 1.5, 0.6


class Recovery:
    """Backs off, has the robot try again, and gives up when that does not help."""

    def __init__(self, site: Site, robot: int, hazards: HazardMap) -> None:
        self._robot, self._hazards = site.scenario.robots[robot], hazards
        self._backing, self.progress = Backing(site, robot), ProgressChecker(site.scenario.step)
        # Why it is backing, if it is.
        self._cause = NO_CAUSE
        self._was_touching = False
        # When and where it was last found wedged, and how often in a row.
        self._wedge: tuple[float, Pose] | None = None
        self._strikes, self._backed_free = 0, False
        # While it is stuck: when it next tries to turn, and its pose before that.
        self._stuck: tuple[float, Pose] | None = None

    @property
    def is_stuck(self) -> bool:
        return self._stuck is not None

    def reset(self) -> None:
        """Somebody has seen to the robot, or its pose has jumped."""
        self._cause, self._wedge, self._stuck = NO_CAUSE, None, None
        self._backing.forget_trail()
        self.progress.restart()

    def step(self, situation: Situation, movers: Sequence[Body]) -> Decision | None:
        """None if the mission may go on. A bump against one of the `movers` is not remembered."""
        now, pose, (bumps, cliffs, _) = situation.now, situation.pose, situation.touch
        if self._stuck:
            return self._probe(now, pose, *self._stuck)
        is_touching = bool(bumps or cliffs)
        is_new, self._was_touching = is_touching and not self._was_touching, is_touching
        if is_touching:
            felt = not_from(movers, self._beyond_bumpers(pose, bumps))
            self._hazards.mark(
                now, felt, _ring(pose, CLIFF_SENSOR_REACH * self._robot.radius, cliffs)
            )
            self._backing.prolong(pose)
        if is_new:
            return self._begin(situation, CLIFF if cliffs else BUMPED, _FROM_TOUCH)
        if self._cause:
            return self._back(situation)
        self._backing.on_pose(pose)
        return self._on_wedged(situation) if self.progress.is_wedged(now, pose) else None

    def _begin(self, situation: Situation, cause: str, limits: tuple[float, float]) -> Decision:
        self._cause = cause
        self._backing.begin(situation.now, situation.pose, *limits)
        return _blocked(self._backing.velocity(situation) or STILL, cause)

    def _back(self, situation: Situation) -> Decision | None:
        if velocity := self._backing.velocity(situation):
            return _blocked(velocity, self._cause)
        if self._wedge:
            self._backed_free = situation.pose.distance_to(self._wedge[1]) > _FROM_WEDGE[0] * 0.75
        self._cause = NO_CAUSE
        self.progress.restart()
        return None

    def _on_wedged(self, situation: Situation) -> Decision:
        now, pose, last = situation.now, situation.pose, self._wedge
        again = last and now - last[0] < _SAME_TIME_S and pose.distance_to(last[1]) < _SAME_PLACE
        self._wedge, self._strikes = (now, pose), self._strikes + 1 if again else 1
        if self._strikes > 1 + self._backed_free:
            self._stuck = now + _PROBE_PERIOD_S, pose
            return Decision(cause=WEDGED)
        if again:
            # It can back but not pass, as at a threshold that is too low for the bumper.
            self._hazards.mark(now, self._beyond_bumpers(pose, [0.0]), _ring(pose, 0.0, ()))
        return self._begin(situation, OBSTACLE, _FROM_WEDGE)

    def _probe(self, now: float, pose: Pose, due: float, before: Pose) -> Decision | None:
        rate = min(_PROBE_RATE, self._robot.turn_rate)
        if now < due and pose.distance_to(before) < _SAME_PLACE:
            self._stuck = due, before._replace(yaw=pose.yaw)
            return Decision(cause=WEDGED)
        if due <= now < due + _PROBE_S:
            return Decision(Drive(Velocity(0.0, rate)), cause=WEDGED)
        if now >= due and abs(wrap_angle(pose.yaw - before.yaw)) < rate * _PROBE_S / 3:
            self._stuck = now + _PROBE_PERIOD_S, pose
            return Decision(cause=WEDGED)
        self.reset()
        return None

    def _beyond_bumpers(self, pose: Pose, bumpers: Sequence[float]) -> Points:
        third = TOUCH_SENSORS[self._robot.hazards].bumper_span / 3
        bearings = [bumper + aside for bumper in bumpers for aside in (-third, 0.0, third)]
        return _ring(pose, self._robot.radius + _BEYOND_BUMPER, bearings)


def _blocked(velocity: Velocity, cause: str) -> Decision:
    return Decision(Drive(velocity), Progress.BLOCKED, cause=cause)


def _ring(pose: Pose, reach: float, bearings: Sequence[float]) -> Points:
    angles = [pose.yaw + bearing for bearing in bearings]
    spots = [(pose.x + reach * math.cos(a), pose.y + reach * math.sin(a)) for a in angles]
    return np.array(spots).reshape(-1, 2)
