"""The loop that every simulation shares."""

import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.sim.run import each_beacon, simulate


@pytest.fixture
def site(tmp_path):
    keys = {"robots": fleet_at((1, 1), (2, 1)), "law": "voronoi", "planner": "bellman-ford"}
    return make_site(tmp_path, floor_plan(3, 2), **keys)


def test_observers_see_every_robot_from_time_0_to_the_end(site):
    seen = []
    final = simulate(site, 0, 0.5, [each_beacon(seen.append)])
    assert [(b.stamp, b.robot) for b in seen] == [(t, n) for t in (0, 0.25, 0.5) for n in (0, 1)]
    assert final.truth == seen[-2:]


def test_a_run_ends_as_soon_as_its_condition_holds(site):
    seen = []
    final = simulate(site, 0, observers=[each_beacon(seen.append)], until=lambda: len(seen) >= 8)
    assert final.truth[0].stamp == 0.75
