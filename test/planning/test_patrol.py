"""Patrols of places: the order of the round, and robots that share it."""

import itertools

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_scenario

import epc_coverage as epc
from benchmarks.rigs.solo import Solo
from epc_coverage.planning.tours.ordering import shortest_order
from epc_coverage.world.job import shares_one_round

HALL = floor_plan(14, 9, walls=[(3, 3, 11, 6)])
# Most lie together, so regions with equal numbers of them would have very unequal rounds.
PLACES = [[1, 1], [1.6, 2], [2, 0.8], [1, 2.8], [7, 1.5], [13, 1], [13, 8], [7, 7.5], [1, 8]]
ZONES = [{"name": f"p{k}", "point": spot, "importance": 1} for k, spot in enumerate(PLACES)]
PATROL = {"importance": 0, "half_life": 300, "zones": ZONES}
# Round the hall through them all, at full speed.
ROUND_S = 40.5 / 0.35


def length_of(order, distances):
    return distances[order, np.roll(order, 1)].sum()


def longest_wait(result, after):
    rows = np.vstack(list(result.trajectories.values()))
    visits = (np.sort(rows[np.hypot(*(rows[:, 1:3] - p).T) < 0.22, 0]) for p in PLACES)
    end = result.summary["duration_s"]
    return max(np.diff([after, *times[times > after], end]).max() for times in visits)


@pytest.mark.parametrize("seed", range(10))
def test_the_order_is_the_shortest_of_all(seed):
    spots = np.random.default_rng(seed).uniform(0, 100, (8, 2))
    distances = np.hypot(*(spots[:, None] - spots).T)
    best = min(length_of([0, *rest], distances) for rest in itertools.permutations(range(1, 8)))
    order = shortest_order(distances)
    assert sorted(order) == list(range(8))
    assert length_of(order, distances) == pytest.approx(best)


@pytest.mark.parametrize(("robots", "factor"), [(1, 1.05), (3, 1.2)])
def test_no_place_waits_much_longer_than_a_robots_share_of_the_round(tmp_path, robots, factor):
    starts = [(5 + k, 0.7) for k in range(robots)]
    source = write_scenario(tmp_path, HALL, robots=fleet_at(*starts), **PATROL)
    assert longest_wait(epc.simulate(source, duration=400), after=120) < factor * ROUND_S / robots


def test_the_others_spread_out_when_a_robot_is_recalled(tmp_path):
    robots = fleet_at((5, 0.7), (6, 0.7), (7, 0.7))
    robots[2] |= {"dock": [9, 0.25, -1.57], "battery": {"charge_time": "10h"}}
    events = [{"time": 100, "drain": "tb3", "to": 0.05}]
    source = write_scenario(tmp_path, HALL, robots=robots, events=events, **PATROL)
    assert longest_wait(epc.simulate(source, duration=650), after=400) < 1.2 * ROUND_S / 2


def test_a_robot_goes_back_for_a_place_that_it_missed(tmp_path):
    solo = Solo(make_site(tmp_path, HALL, robots=fleet_at((5, 0.7)), **PATROL))
    cell, sweep = solo.site.cell_index[solo.site.grid.cell_at(13, 8)], solo.field.sweep
    passes = []

    def sweep_but_for_the_first_pass(robot, start, end, time, seconds):
        if np.hypot(end.x - 13, end.y - 8) < 0.6:
            passes.append(time)
        if not passes or time > passes[0] + 8:
            sweep(robot, start, end, time, seconds)

    solo.field.sweep = sweep_but_for_the_first_pass
    while np.isinf(solo.field.swept_at[cell]) and solo.now < 400:
        solo.drive(laps=1 / solo.site.ideal_lap)
    assert passes[0] + 8 < solo.now < passes[0] + ROUND_S / 2


@pytest.mark.parametrize(
    "keys",
    [
        {"zones": [*ZONES[1:], ZONES[0] | {"every": 60}]},
        {"robots": [{"name": "fast"}, {"name": "slow", "speed": 0.2}]},
        {"planner": "bellman-ford"},
        {"importance": 1},
        {"zones": ZONES[:5]},
    ],
    ids=["unlike places", "unlike robots", "another planner", "an area", "few places"],
)
def test_only_like_robots_and_places_share_a_round(tmp_path, keys):
    assert shares_one_round(make_site(tmp_path, HALL, **PATROL, planner="sweep"))
    assert not shares_one_round(make_site(tmp_path, HALL, **PATROL | {"planner": "sweep"} | keys))


def test_robots_keep_to_their_regions_where_a_single_lane_would_jam_the_round(tmp_path):
    dead_end = floor_plan(12, 3, free=[(0, 0, 3, 3), (3, 1, 12, 1.7)])
    spots = [[1, 1], [2, 2.5], [6, 1.35], [11, 1.35]]
    zones = [{"name": f"p{k}", "point": spot, "importance": 1} for k, spot in enumerate(spots)]
    sites = (
        make_site(tmp_path, dead_end, importance=0, zones=zones, robots=fleet_at(*starts))
        for starts in ([(1, 1)], [(1, 1), (2, 2)])
    )
    assert [shares_one_round(site) for site in sites] == [True, False]


def test_a_shared_round_has_no_spread_and_no_warning_of_one(tmp_path):
    source = write_scenario(tmp_path, HALL, robots=fleet_at((5, 0.7), (6, 0.7)), **PATROL)
    summary = epc.simulate(source, duration=30).summary
    assert (summary["spread"], summary["warnings"]) == (None, [])


@pytest.mark.parametrize(("right", "left"), [(0.2, 0.5), (0.05, 0.35), (-0.5, -0.2)])
def test_a_tool_beside_the_axle_is_carried_over_every_place(tmp_path, right, left):
    brush = [[-0.1, right], [0.1, right], [0.1, left], [-0.1, left]]
    robots = fleet_at((5, 0.7), coverage_radius=0.52, footprint=brush)
    source = write_scenario(tmp_path, HALL, robots=robots, **PATROL)
    assert epc.simulate(source, duration=170).summary["visited"] == 1


def test_a_checkpoint_far_from_an_area_is_visited_on_every_lap(tmp_path):
    zones = [{"name": "area", "rect": [0, 0, 3, 3], "importance": 1}, *ZONES[6:8]]
    site = make_site(tmp_path, HALL, robots=fleet_at((1, 1)), **PATROL | {"zones": zones})
    solo = Solo(site)
    solo.drive(laps=900 / site.ideal_lap)
    for spot in PLACES[6:8]:
        cell = site.cell_index[site.grid.cell_at(*spot)]
        assert max(solo.field.longest_wait[cell], solo.now - solo.field.swept_at[cell]) < 260
