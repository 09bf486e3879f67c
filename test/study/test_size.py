"""`epc size`."""

import json
import shlex

import numpy as np
import pytest
from support.cli import METHOD, assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.shared import read_summary
from support.wing import BACK, FRONT, NARROW, WIDE, WING

from epc_coverage.scenario.loading import read_scenario
from epc_coverage.study.size_search import Verdict, smallest_fleet
from epc_coverage.study.sizing import Sizing
from epc_coverage.study.targets import MaxError, OnTime

ROOM = floor_plan(4, 3)
LEFT = [[0, 0], [1, 0], [1, 3], [0, 3]]


def up_to(most):
    return lambda robots: robots <= most


def size(scenario, *flags):
    return json.loads(succeed("size", scenario, "--json", *METHOD, *flags).out)


@pytest.mark.parametrize(
    ("flag", "figure", "value"), [("--max-error", "error", 0.1), ("--on-time", "on_time", 0.65)]
)
@pytest.mark.slow
def test_the_answer_passes_from_another_seed_and_one_fewer_fails(tmp_path, flag, figure, value):
    scenario = write_scenario(tmp_path, floor_plan(3, 3), half_life=90, every=50)
    answer = size(scenario, flag, value, "--duration", 150, "--jobs", 1)
    needed, sign = answer["robots_needed"], 1 if figure == "error" else -1
    assert answer["physical_limit"] < needed < answer["robots_with_one_failed"]
    rows = {(row["robots"], row["failed"]): row for row in answer["sizes"]}
    assert rows[answer["robots_with_one_failed"], 1]["passes"]
    assert len(rows[needed, 0]["seeds"]) >= 2

    def simulated(*flags):
        succeed(*shlex.split(answer["check"])[1:], "--out", tmp_path / "out", *flags)
        return read_summary(tmp_path / "out")

    summary = simulated()
    assert summary["seed"] not in rows[needed, 0]["seeds"]
    assert (len(summary["robots"]), summary["duration_s"]) == (needed, 150)
    assert sign * summary[figure] <= sign * value
    # A row is what `epc simulate` gives, so one run shows both that and the failure.
    fewer = simulated("--robots", needed - 1, "--seed", rows[needed - 1, 0]["seeds"][-1])
    assert sign * fewer[figure] > sign * value
    assert fewer[figure] == rows[needed - 1, 0][figure]


def test_the_search_finds_any_threshold_in_few_tries():
    random = np.random.default_rng(0)
    for _ in range(300):
        needed = int(random.integers(1, 200))
        first, bias = max(round(needed * random.uniform(0.3, 1.05)), 1), random.uniform(0.8, 1.2)
        tried = []

        def judge(robots, needed=needed, bias=bias, tried=tried):
            tried.append(robots)
            return Verdict(robots >= needed, 0.01 * (needed / robots) ** 2, bias * needed / robots)

        assert smallest_fleet(judge, min(first, 200), up_to(200), 0.01) == needed
        assert needed == 1 or needed - 1 in tried
        assert len(set(tried)) == len(tried) <= 12


def test_the_search_ends_when_more_robots_do_not_help_but_not_when_they_help_slowly():
    assert (
        smallest_fleet(lambda n: Verdict(False, 0.02 + 0.1 / n**2, 1.2), 2, up_to(200), 0.01)
        is None
    )
    assert smallest_fleet(lambda n: Verdict(n >= 90, 1 - n / 100, 9), 1, up_to(200), 0.1) == 90
    assert smallest_fleet(lambda n: Verdict(n >= 90, 1 - n / 100, 9), 1, up_to(50), 0.1) is None
    assert smallest_fleet(lambda n: Verdict(n >= 6, 1 / n**2, 9), 1, up_to(7), 0.03) == 6


def test_a_perfect_fleet_gives_up_the_tightest_deadlines_first(tmp_path):
    site = make_site(
        tmp_path, ROOM, every=1000, zones=[{"name": "a", "polygon": LEFT, "every": 10}]
    )
    tight, rest = (site.grid.area(site.demand.every == every) for every in (10, 1000))
    assert OnTime(1).least_sweep_rate(site) == pytest.approx(tight / 10 + rest / 1000)
    assert OnTime(0.5).least_sweep_rate(site) == pytest.approx((tight + rest) / 2 / 1000)


def test_charging_raises_the_limit_and_is_in_the_window(tmp_path):
    battery = {"runtime": 2000, "charge_time": 1000}
    plain, docked = (
        Sizing(make_site(tmp_path, ROOM, robots=robots).scenario, MaxError(0.01), 0, None)
        for robots in (fleet_at((1, 1)), fleet_at((1, 1), dock=[0.3, 0.3], battery=battery))
    )
    assert docked.limit == pytest.approx(1.5 * plain.limit)
    assert (plain.duration < 400, docked.duration) == (True, 6000)


@pytest.mark.slow
def test_a_weak_tool_is_judged_once_the_floor_has_filled_up(tmp_path):
    scenario = write_scenario(
        tmp_path, floor_plan(3, 2), robots=[{"name": "weak", "production": 10}]
    )
    assert size(scenario, "--max-error", 0.05)["robots_needed"] == 1


@pytest.mark.parametrize(
    ("keys", "flags", "words"),
    [
        ({}, ["--max-error", "1e-9"], "over 200"),
        ({"every": 1}, ["--on-time", "99%"], "do not fit"),
        (
            {"zones": [{"name": "safe", "polygon": LEFT, "every": 60, "keepout": True}]},
            ["--on-time", "0.9"],
            "no robot can reach",
        ),
    ],
)
def test_it_says_why_no_fleet_suffices(tmp_path, keys, flags, words):
    scenario = write_scenario(tmp_path, ROOM, **keys)
    answer = size(scenario, *flags)
    assert answer["robots_needed"] is None
    assert words in answer["reason"]
    assert words in succeed("size", scenario, *flags).out


def test_it_gives_up_on_a_target_that_no_fleet_holds(tmp_path):
    robots = [{"name": "weak", "production": 1}]
    scenario = write_scenario(tmp_path, floor_plan(1.2, 1.2), half_life=30, robots=robots)
    answer = size(scenario, "--max-error", 0.05, "--duration", 20)
    assert answer["robots_needed"] is None
    assert "the best error was 0.9" in answer["reason"]


def test_bad_input_is_refused(tmp_path):
    scenario = write_scenario(tmp_path, ROOM)
    assert_refused(epc("size", scenario, "--on-time", "0.99"), "every", "--max-error")
    assert_refused(epc("size", scenario, "--on-time", "99"), "--on-time", "99%")
    assert_refused(epc("size", scenario, "--max-error", "0"), "--max-error", "above 0")
    assert_refused(epc("size", scenario), "--max-error", "--on-time")
    parted = floor_plan(4, 3, walls=[(2, 0, 2.1, 3)])
    scenario = write_scenario(tmp_path, parted, robots=fleet_at((1, 1), (3, 1)))
    assert_refused(epc("size", scenario, "--max-error", "0.1"), "one piece at a time")


@pytest.mark.slow
def test_a_mixed_fleet_gets_another_of_the_kind_that_fits_into_the_late_rooms(tmp_path):
    zones = [FRONT | {"every": 70}, BACK | {"every": 70}]
    robots = [WIDE | {"start": [1, 1]}, NARROW | {"start": [2, 2]}]
    scenario = write_scenario(tmp_path, WING, zones=zones, robots=robots, half_life=60)
    flags = "--on-time", 0.8, "--duration", 240, "--jobs", 1, "--fleet", "listed"
    answer = size(scenario, *flags, "--out", tmp_path / "sized")["listed_fleet"]
    assert set(answer["added"].values()) == {"narrow"}
    assert [row["passes"] for row in answer["sizes"]][-2:] == [False, True]
    found = read_scenario(tmp_path / "sized" / "scenario.yaml")
    assert found.names == ["wide", "narrow", *answer["added"]]
    assert_refused(epc("size", scenario, *flags, "--out", tmp_path / "sized"), "exists already")


def test_fleets_are_tried_when_most_is_open_and_until_every_zone_has_been(tmp_path):
    zones = [
        FRONT | {"every": "10m", "hours": ["Wed 22:00-05:00"]},
        BACK | {"every": "1h", "hours": ["Thu 04:00-09:00"]},
    ]
    site = make_site(tmp_path, WING, zones=zones, robots=[NARROW], timezone="UTC")
    sizing = Sizing(site.scenario, OnTime(0.9), 0, None)
    assert (sizing.start, sizing.duration) == ("2029-01-04T04:00:00", 3 * 3600)
