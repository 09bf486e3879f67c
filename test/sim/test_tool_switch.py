"""The tool is off, and earns nothing, in the zones that forbid it and near people."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.watch import Watch

from epc_coverage.robot.navigation.people_tracker import PERSON_RADIUS

pytestmark = pytest.mark.usefixtures("little_annealing")


@pytest.mark.parametrize("conditions", ["ideal", "realistic"])
def test_a_zone_without_tools_is_crossed_and_the_floor_on_both_sides_is_covered(
    tmp_path, conditions
):
    zones = [{"name": "carpet", "rect": [2, 0, 3, 2], "tool": False}]
    keys = {"zones": zones, "conditions": conditions, "margin": 0.09, "half_life": 200}
    site = make_site(tmp_path, floor_plan(5, 2), robots=fleet_at((1, 1, 0)), **keys)
    watch, inside = Watch(site), []
    while watch.now < 200:
        watch.run(0.1)
        inside += [beacon.status.covering for beacon in watch.truth if 2.03 < beacon.pose.x < 2.97]
    assert inside
    assert not any(inside)
    x, swept = site.grid.centres_of(site.cells)[:, 0], watch.swept_since(0)
    assert not swept[abs(x - 2.5) < 0.25].any()
    assert swept[abs(x - 2.5) > 0.5].mean() > 0.98


@pytest.mark.parametrize("seed", [0, 1])
def test_an_all_round_lidar_has_the_tool_off_whenever_a_person_is_near(tmp_path, seed):
    robots = fleet_at((1, 1, 0), model="turtlebot4", tool_off_within=1.0)
    keys = {"conditions": "realistic", "people": 1, "margin": 0.09}
    watch = Watch(make_site(tmp_path, floor_plan(8, 5), robots=robots, **keys), seed)
    gaps, is_on = [], []
    while watch.now < 300:
        watch.run(0.1)
        (beacon,), (person,) = watch.truth, watch.fleet.world.people.places
        gaps.append(math.dist(beacon.pose[:2], person) - 0.175 - PERSON_RADIUS)
        is_on.append(beacon.status.covering)
    gaps, is_on = np.array(gaps), np.array(is_on)
    # One who has only just set off is not yet known to walk.
    near = gaps < 0.6
    assert near.sum() > 10
    assert not is_on[near].any()
    assert is_on[gaps > 3].mean() > 0.8


def test_a_robot_that_minds_people_has_its_tool_off_after_a_bump(tmp_path):
    ring = {"time": 0, "obstacle": [[1.6, 0], [1.8, 0], [1.8, 2], [1.6, 2]], "low": True}
    robots = fleet_at((1, 1, 0), tool_off_within=0.5)
    watch = Watch(make_site(tmp_path, floor_plan(4, 2), robots=robots, events=[ring]))
    assert watch.run(60, until=lambda: watch.truth[0].status.cause == "bumped")
    assert not watch.run(2, until=lambda: watch.truth[0].status.covering)
