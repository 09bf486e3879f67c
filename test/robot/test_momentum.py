import numpy as np
import pytest
from support.floors import make_site
from support.gazebo import judge
from support.momentum import drive_with_momentum
from support.oracles import cluttered_floor

# Latency, and linear and angular acceleration.
BASES = {"sluggish": (0.125, (1.0, 3.2)), "brisk": (0.0, (5.0, 20.0))}


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_robots_with_momentum_cover_a_cluttered_floor_without_contact(tmp_path, seed, base):
    site = make_site(tmp_path, cluttered_floor(seed, (80, 110), 12), seed=seed, half_life=240)
    robots = site.scenario.robots
    truths = drive_with_momentum(site, 3 * site.ideal_lap, *BASES[base])
    paths = [(robot, truth[::2, 1:3]) for robot, truth in zip(robots, truths, strict=True)]
    visited = np.any([judge.visited(site, *path) for path in paths], axis=0)
    assert visited.sum() / site.coverable.sum() >= 0.95
    assert min(judge.wall_gap(site, *path) for path in paths) > 0.01
    assert judge.robot_gap(robots, truths) > 0
