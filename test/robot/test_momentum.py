import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.gazebo import judge
from support.oracles import cluttered_floor

from epc_coverage.robot.control.pure_pursuit import RegulatedPurePursuit
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.sim.fleet import Fleet
from epc_coverage.sim.world import SimulatedWorld

BASES = {
    "sluggish": {"command_delay": 0.125, "acceleration": 1.0, "turn_acceleration": 3.2},
    "brisk": {"command_delay": 0.0, "acceleration": 5.0, "turn_acceleration": 20.0},
}


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_robots_with_momentum_cover_a_cluttered_floor_without_contact(tmp_path, seed, base):
    keys = {"half_life": 240, "step": 0.2, "conditions": {"like": "ideal", **BASES[base]}}
    site = make_site(tmp_path, cluttered_floor(seed, (80, 110), 12), seed=seed, **keys)
    robots, fleet = site.scenario.robots, Fleet(site)
    ticks = [fleet.tick() for _ in range(round(3 * site.ideal_lap / site.scenario.step))]
    truths = np.array([[(b.stamp, *b.pose) for b in tick] for tick in ticks]).swapaxes(0, 1)
    paths = [(robot, truth[:, 1:3]) for robot, truth in zip(robots, truths, strict=True)]
    visited = np.any([judge.visited(site, *path) for path in paths], axis=0)
    assert visited.sum() / site.coverable.sum() >= 0.95
    assert min(judge.wall_gap(site, *path) for path in paths) > 0.01
    assert judge.robot_gap(robots, truths) > 0


def test_a_base_that_obeys_twice_as_late_as_expected_does_not_weave(tmp_path):
    conditions = {"like": "ideal", "command_delay": 0.2, "turn_acceleration": 3.5}
    site = make_site(
        tmp_path, floor_plan(8, 2), robots=fleet_at((0.5, 1, 0.5)), conditions=conditions
    )
    world, path = SimulatedWorld(site), TrackedPath(np.array([(0.5, 1.0), (7.5, 1.0)]))
    follower, offsets = RegulatedPurePursuit(site, site.scenario.robots[0]), []
    for _ in range(60):
        world.drive(0, follower.pursue(world.poses[0], path))
        offsets.append(abs(world.poses[0].y - 1))
    assert max(offsets[30:]) < 0.003
