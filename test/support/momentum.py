"""A fleet whose bases obey late and speed up slowly. It shows in a second what Gazebo would."""

from collections import deque

import numpy as np

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon, Status
from support.follower import follower_of, step
from support.regions import split

_TICK_S, _TICKS_PER_BEACON = 0.025, 8


class _Base:
    def __init__(self, pose, latency, accelerations):
        self.pose, self.command, self._velocity = pose, STILL, STILL
        self._on_the_way = deque([STILL] * round(latency / _TICK_S))
        self._most_changes = [most * _TICK_S for most in accelerations]

    def tick(self):
        self._on_the_way.append(self.command)
        parts = zip(self._on_the_way.popleft(), self._velocity, self._most_changes, strict=True)
        self._velocity = Velocity(*(min(max(aim, v - most), v + most) for aim, v, most in parts))
        self.pose = self.pose.driven(self._velocity, _TICK_S)


def drive_with_momentum(site, seconds, latency, accelerations):
    """Per robot, rows of time, x, y and yaw."""
    robots, regions = site.scenario.robots, [outcome.region for outcome in split(site)]
    bases = [_Base(robot.start_pose, latency, accelerations) for robot in robots]
    followers = [follower_of(site, n, ideal_base=False) for n in range(len(robots))]
    planners = [PlannerAdapter(site, n) for n in range(len(robots))]
    coverage, statuses, truths = (
        CoverageTracker(site),
        [Status()] * len(robots),
        [[] for _ in robots],
    )
    for tick in range(round(seconds / _TICK_S)):
        now = tick * _TICK_S
        if tick % _TICKS_PER_BEACON == 0:
            beacons = [Beacon(n, now, base.pose, statuses[n]) for n, base in enumerate(bases)]
            for n, base in enumerate(bases):
                coverage.on_beacon(beacons[n], now)
                base.command, statuses[n], start = step(followers[n], now, base.pose, beacons)
                if start:
                    levels = coverage.field.image(now, field_window(site, robots[n], regions[n]))
                    followers[n].mission.follow(planners[n].plan(regions[n], start, levels))
        for base, truth in zip(bases, truths, strict=True):
            truth.append((now, *base.pose))
            base.tick()
    return [np.array(truth) for truth in truths]
