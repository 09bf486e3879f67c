"""Robots that Nav2's controller steers meet each other, with inertia and errors of localisation."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.nav2.modelled_fleet import ModelledFleet

from epc_coverage.planning.routes import Router

_TWO_ROOMS = floor_plan(8, 3, free=[(0, 0, 3, 3), (5, 0, 8, 3), (3, 1.1, 5, 1.9)])
_CIRCLE = [(3 + 2 * math.cos(a), 3 + 2 * math.sin(a), a + math.pi) for a in (0, 1.6, 3.1, 4.7)]
# The floor, the starts and the goals.
MEETINGS = {
    "head on": (floor_plan(6, 3), [(1, 1.5, 0), (5, 1.5, math.pi)], [(5, 1.5), (1, 1.5)]),
    "corridor": (_TWO_ROOMS, [(1.5, 1.5, 0), (6.5, 1.5, math.pi)], [(6.5, 1.5), (1.5, 1.5)]),
    "crossing": (floor_plan(6, 6), _CIRCLE, [(6 - x, 6 - y) for x, y, _ in _CIRCLE]),
    "idle robot on the goal": (floor_plan(5, 3), [(3, 1.5, 0), (1, 1.5, 0)], [None, (3, 1.5)]),
}


def meet(site, goals, seed):
    fleet = ModelledFleet(site, sigma=0.03, seed=seed)
    pending = {number: goal for number, goal in enumerate(goals) if goal}
    router = Router(site, site.scenario.robots[0])

    def plan(number, start):
        if number not in pending or math.dist(start[:2], pending[number]) < 0.06:
            return np.empty((0, 2))
        return router.route(start, router.at_points(np.array([pending[number]])))

    while pending and fleet.now < 200:
        fleet.step(plan)
        poses = [robot.base.believed_pose for robot in fleet.robots]
        pending = {n: goal for n, goal in pending.items() if math.dist(goal, poses[n][:2]) > 0.15}
    return fleet, pending


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", MEETINGS)
def test_all_arrive_and_none_touches_anything(tmp_path, name, seed):
    floor, starts, goals = MEETINGS[name]
    site = make_site(tmp_path, floor, robots=fleet_at(*starts), margin=0.15)
    fleet, pending = meet(site, goals, seed)
    assert fleet.least_gap > 0
    assert not pending
