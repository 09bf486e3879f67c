import json

import numpy as np
import pytest
from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.sweeping import judged_points

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.summary import region_figures
from epc_coverage.results.zones import drawn_area
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


@pytest.mark.parametrize(
    ("corners", "area"),
    [
        (box(-5, 0, 4, 3), 27),
        ([[0, 0], [0, 3], [4, 0], [0, 0]], 6),
        ([[0, 0], [4, 0], [4, 4], [2, 1], [0, 4]], 10),
        ([[0, 0], [2, 2], [0, 2], [2, 0]], 2),
        ([[0, 0], [1, 0], [2, 0]], 0),
    ],
)
def test_the_drawn_area(corners, area):
    assert drawn_area(corners) == pytest.approx(area)


def test_check_accounts_for_floor_that_is_out_of_reach(tmp_path):
    zones = [
        {"name": "locked", "polygon": box(3.1, 0, 6, 2), "every": "1h"},
        {"name": "stairs", "polygon": box(0, 0, 0.5, 2), "keepout": True},
    ]
    free = floor_plan(5, 2, walls=[(3, 0, 3.1, 2)])
    source = write_scenario(tmp_path, free, zones=zones, every=100, robots=fleet_at((1.5, 1)))
    found = json.loads(succeed("check", source, "--json").out)
    keys = "drawn_m2", "free_m2", "coverable_m2", "unreachable_m2", "keepout_m2"
    assert [[zone[key] for key in keys] for zone in found["zones"]] == [
        pytest.approx([5.8, 3.8, 0, 3.8, 0]),
        pytest.approx([1, 0, 0, 0, 1]),
    ]
    rest = found["outside_zones"]
    assert (rest["free_m2"], rest["every_s"]) == pytest.approx((5, 100))
    assert rest["unreachable_m2"] + 3.8 == pytest.approx(found["unreachable_m2"])
    load = found["coverable_m2"] / 100 / (2 * 0.186 * 0.35)
    assert found["deadline_load"] == pytest.approx(load)
    words = succeed("check", source).out
    assert "locked: 0.00 m² coverable of 3.80 free and 5.80 drawn; 3.80 out of reach" in words
    assert f"{load:.0%} of what" in words


@pytest.mark.parametrize("every", [None, 300])
def test_the_spread_of_what_deadlines_demand(tmp_path, every):
    zones = [{"name": "left", "polygon": box(0, 0, 2, 2), "every": 100}] if every else []
    keys = {"every": every} if every else {}
    site = make_site(
        tmp_path, floor_plan(4, 2), zones=zones, robots=fleet_at((1, 1), (3, 1)), **keys
    )
    found = region_figures(site, site.coverable * np.where(np.arange(80) < 40, 1, 2))
    assert found["spread"] == pytest.approx(0)
    assert [found["deadline_spread"], found["sweeping_spread"]] == [every and pytest.approx(1)] * 2
    left = found["robots"][0]
    assert left["demand_m2_per_s"] == pytest.approx(left["area_m2"] / 100 if every else 0)


@pytest.mark.parametrize(("start", "end"), [(None, 60), (20, 45), (31.3, 33.1)])
def test_gaps_are_those_between_the_visits_of_each_cell(tmp_path, start, end):
    site = make_site(tmp_path, floor_plan(2, 1), robots=fleet_at((1, 0.5)))
    random = np.random.default_rng(1)
    times = np.cumsum(random.uniform(0.05, 0.6, 200))
    times = times[times <= end]
    xs, covering = 1 + 0.6 * np.sin(times / 2), random.random(times.size) < 0.6
    score = Score(site, end, start)
    for time, x, covers in zip(times, xs, covering, strict=True):
        score.add(Beacon(0, time, Pose(x, 0.5, 0), Status(DRIVING if covers else WAITING)))
    score.finish()
    low, high, gaps, seen = np.minimum(xs[:-1], xs[1:]), np.maximum(xs[:-1], xs[1:]), [], []
    moments, waits = np.linspace(start or 0, end, 20_001), []
    for x, y in judged_points(site):
        visits = times[1:][covering[1:] & (np.hypot(x - np.clip(x, low, high), y - 0.5) <= 0.186)]
        ends = np.array([0, *visits, end])
        gaps.append(np.diff(ends)[ends[1:] > (start or 0)].max())
        seen.append((visits > (start or 0)).any())
        waits.append(np.mean(moments - ends[np.searchsorted(visits, moments)]))
    assert score.mean_waits() == pytest.approx(waits, abs=0.005)
    assert score.longest_gaps() == pytest.approx(gaps)
    figures = score.figures(np.array(seen))
    ranked = np.sort(np.array(gaps)[seen])
    assert figures["longest_gap_s"] == pytest.approx(ranked[-1])
    assert figures["gap_p99_s"] == pytest.approx(ranked[int(np.ceil(0.99 * ranked.size)) - 1])
    assert (score.figures()["longest_gap_s"], score.figures()["visited"]) == (end, np.mean(seen))
    assert score.distance(0) == pytest.approx((high - low)[times[1:] > (start or 0)].sum())
