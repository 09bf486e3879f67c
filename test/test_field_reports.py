"""Cases that operators of other coverage robots have reported, and that fit no other test file."""

import math
import re

import numpy as np
import pytest
from scipy import spatial
from support.floors import fleet_at, floor_plan, make_site
from support.shared import needs_shared, shared_map

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.planner import field_window
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.summary import site_figures
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status
from epc_coverage.world.region import Region


@needs_shared
@pytest.mark.usefixtures("little_annealing")
def test_paths_keep_a_robots_radius_from_a_real_keep_out_mask(tmp_path):
    mask = str(shared_map("depot_keepout"))
    site = make_site(tmp_path, shared_map("depot"), keepout_mask=mask, robots=[{"name": "tb1"}])
    robot, region, planner = site.scenario.robots[0], Region.of(site.floor), PlannerAdapter(site, 0)
    kept_out = spatial.KDTree(site.grid.centres(*np.nonzero(site.mapped_free & ~site.free)))
    floor = site.grid.centres(*np.nonzero(site.floor))
    # From beside the mask, or the first plans might never come near it.
    pose = Pose(*floor[np.argmin(kept_out.query(floor, distance_upper_bound=1)[0])], 0.0)
    levels = np.zeros(site.grid.crop(field_window(site, robot, region)).shape, np.float32)
    gaps = []
    for _ in range(40):
        plan = planner.plan(region, pose, levels)
        gaps += (kept_out.query(plan)[0] - site.grid.cell / 2).tolist()
        pose = Pose(*plan[-1], math.atan2(*(plan[-1] - plan[-2])[::-1]))
    assert min(gaps) >= robot.radius
    assert sum(gap < robot.radius + 0.15 for gap in gaps) > 20


@needs_shared
def test_a_start_in_a_wall_of_the_house_is_refused_with_a_spot_that_works(tmp_path):
    site = make_site(tmp_path, shared_map("house"))
    walls = site.grid.centres(*np.nonzero(~site.free))
    start = walls[np.argmin(np.hypot(*(walls - walls.mean(axis=0)).T))].tolist()
    with pytest.raises(InputError, match=r"tb1 .* spot is") as caught:
        make_site(tmp_path, shared_map("house"), robots=fleet_at(start))
    spot = tuple(map(float, re.search(r"spot is \[(.*), (.*)\]", str(caught.value)).groups()))
    nearest = np.hypot(*(site.grid.centres(*np.nonzero(site.floor)) - start).T).min()
    assert site.floor[site.grid.cell_at(*spot)]
    assert math.dist(spot, start) == pytest.approx(nearest, abs=site.grid.cell)


def test_skipping_every_fifth_lane_is_reported_as_four_fifths(tmp_path):
    # Ten lanes fill the room, and a closet beside it has no door.
    floor = floor_plan(5, 4, free=[(0, 0, 4, 4), (4.5, 0, 5, 1)])
    site = make_site(tmp_path, floor, robots=fleet_at((1, 1), coverage_radius=0.2, radius=0.1))
    rows = []
    for lane in (lane for lane in range(10) if lane % 5 != 2):
        way = subdivided(np.array([[0.15, 0.2 + 0.4 * lane], [3.85, 0.2 + 0.4 * lane]]), 0.08)
        rows += [(Pose(*spot, 0), DRIVING if n else WAITING) for n, spot in enumerate(way)]
    score = Score(site, (len(rows) - 1) / 4)
    for step, (pose, state) in enumerate(rows):
        score.add(Beacon(0, step / 4, pose, Status(state)))
    score.finish()
    assert score.figures()["visited"] == pytest.approx(0.8, abs=0.01)
    assert site_figures(site)["unreachable_m2"] == pytest.approx(0.5, abs=0.02)
