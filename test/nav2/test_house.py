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

SIGMA, LAPS = 0.03, 2.5


@needs_shared
def test_house_is_covered_without_contact_and_nearly_as_well_as_in_simulation(tmp_path, actions):
    keys = {"margin": 0.15, "lane_overlap": 0.05}
    lap = make_site(tmp_path, shared_map("house"), **keys).ideal_lap
    site = make_site(tmp_path, shared_map("house"), half_life=round(2 * lap), **keys)
    duration = round(LAPS * lap)
    score = Score(site, duration)
    with Probe(site) as probe, contextlib.ExitStack() as stack:
        rig = Rig(probe, actions.FollowPath, SIGMA, ("follower_node", "partition_node"))
        stack.callback(rig.close)
        for name in site.scenario.names:
            nodes = [f"{name}/{node}" for node in ROBOT_NODES]
            stack.enter_context(
                node_process(site.scenario.source, *nodes, lockstep=True, controller="nav2")
            )
        ideal = simulated_score(site, duration).efficiency()
        rig.await_clients()
        for _ in ticks_in(site, duration):
            for truth in rig.tick():
                score.add(truth)
    score.finish()
    gap, visited = min(base.least_gap for base in rig.bases), score.figures()["visited"]
    print(f"efficiency {score.efficiency():.3f} of {ideal:.3f}, {visited=:.4f}, {gap=:.3f} m")
    assert gap > 0
    assert score.efficiency() >= 0.75 * ideal
    assert visited > 0.97
