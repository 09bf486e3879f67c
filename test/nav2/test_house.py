"""Three robots cover a real house through FollowPath, over DDS, and do not know quite where."""

import contextlib

import pytest

pytest.importorskip("rclpy")

from support.floors import make_site
from support.nav2.covering import simulated_score, ticks_in
from support.nav2.rig import Rig
from support.ros import Probe, node_process
from support.shared import needs_shared, shared_map

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.results.scoring.score import Score

pytestmark = pytest.mark.slow

LAPS = 2.5


@needs_shared
def test_house_is_covered_without_contact_and_nearly_as_well_as_in_simulation(tmp_path, actions):
    keys = {"margin": 0.15, "lane_overlap": 0.05, "conditions": "realistic"}
    lap = make_site(tmp_path, shared_map("house"), **keys).ideal_lap
    site = make_site(tmp_path, shared_map("house"), half_life=round(2 * lap), **keys)
    duration = round(LAPS * lap)
    score = Score(site, duration)
    with Probe(site) as probe, contextlib.ExitStack() as stack:
        answerers = "follower_node", "partition_node"
        rig = Rig(probe, actions.FollowPath, site.scenario.conditions, answerers)
        stack.callback(rig.close)
        for name in site.scenario.names:
            nodes = [f"{name}/{node}" for node in ROBOT_NODES]
            settings = {"lockstep": True, "controller": "nav2", "odom_paths": True}
            stack.enter_context(node_process(site.scenario.source, *nodes, **settings))
        built_in = simulated_score(site, duration).efficiency()
        rig.await_clients()
        for _ in ticks_in(site, duration):
            for truth in rig.tick():
                score.add(truth)
    score.finish()
    gap, visited = rig.world.least_gap, score.figures()["visited"]
    print(f"efficiency {score.efficiency():.3f} of {built_in:.3f}, {visited=:.4f}, {gap=:.3f} m")
    assert gap > 0
    assert score.efficiency() >= 0.85 * built_in
    assert visited > 0.97
