"""A plug-in's fault is told as its own, and a sound one is left alone."""

import numpy as np
import pytest
from support.cli import assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.plugins import offer, planner_that
from support.regions import split
from support.shared import read_summary

from epc_coverage.partition import guard
from epc_coverage.sim.fleet import Fleet

FLOOR = floor_plan(4, 3, walls=[(2, 0, 2.1, 1.6)])
ROBOTS = fleet_at((1, 1), (3, 1))
ALL = "Outcome(Region.of(seat.site.floor))"
FIRST_TAKES_ALL = "Outcome(Region.of(seat.site.floor & (seat.place == 0)))"


@pytest.fixture
def simulate(tmp_path):
    scenario = write_scenario(tmp_path, FLOOR, robots=ROBOTS, law="voronoi")

    def run(*flags):
        said = epc("simulate", scenario, "--out", tmp_path / "out", "--duration", "10", *flags)
        assert (tmp_path / "out").exists() == (said.status == 0)
        return said

    return run


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import not_there", ["loading", "not_there", "line 3"]),
        ("def broken(:", ["SyntaxError"]),
        ("raise SystemExit(0)", ["SystemExit"]),
        ("Mine = 3", ["cannot be called"]),
        ("class Mine: pass", ["being built", "TypeError"]),
        (planner_that("return 1 / 0"), ["planning", "ZeroDivisionError", "line 9"]),
        (planner_that("pass"), ["NoneType that is no path"]),
        (planner_that("return [[1, 2], [3]]"), ["list that is no path"]),
        (planner_that("return [start, start]"), ["shape (2, 3)"]),
        (planner_that("return [[1, np.nan]]"), ["NaN"]),
        (planner_that("return [[1e300, 1]]"), ["leaves the floor"]),
        (planner_that("return [[3, 1]]"), ["from [1.00, 1.00] leaves the floor at [1.8"]),
    ],
)
def test_a_faulty_planner_is_named(monkeypatch, tmp_path, simulate, code, words):
    offer(monkeypatch, tmp_path, code, planners={"mine": "Mine"})
    assert_refused(simulate("--planner", "mine"), "planner 'mine' of package my-methods", *words)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f"return {ALL}", "not a generator"),
        ("yield {}; yield {}['x']", "round 2 at"),
        ("yield 3", "int that is no packet"),
        ("yield {'w': np.nan}", "NaN"),
        ("yield {'w': 'heavy'}", "no number, as 'w'"),
        ("yield {str(seat.place): 1}", "out of step in round 1"),
        (f"yield from (p for p in [{{}}] * seat.place); return {ALL}", "out of step"),
        ("while True: yield {}", "not ended after 20 rounds"),
        ("yield {}", "NoneType that holds no Region"),
        ("yield {}; return Outcome(Region.of(seat.site.pieces))", "boolean mask"),
        ("yield {}; return Outcome(Region.of(np.ones((999, 999), bool)))", "within the map"),
        ("yield {}; return Outcome(Region.of(seat.site.free))", "leaves its piece"),
        (f"yield {{}}; return {ALL}", "to several robots"),
        ("yield {}; return Outcome(Region.of(seat.site.wall_distance > 0.5))", "to no robot"),
    ],
)
def test_a_faulty_law_is_named(monkeypatch, tmp_path, simulate, body, words):
    monkeypatch.setattr(guard, "MOST_ROUNDS", 20)
    offer(monkeypatch, tmp_path, f"def law(seat):\n    {body}", laws={"mine": "law"})
    assert_refused(simulate("--law", "mine"), "law 'mine' of package my-methods", words)


def test_a_law_hears_exactly_what_was_said(monkeypatch, tmp_path):
    code = f"""
        def law(seat):
            heard = yield {{"x": np.array([0.1, seat.place]), "b": b"\\0\\xff" * seat.place}}
            assert heard == [{{"x": (0.1, 0), "b": b""}}, {{"x": (0.1, 1), "b": b"\\0\\xff"}}]
            return {FIRST_TAKES_ALL}
    """
    offer(monkeypatch, tmp_path, code, laws={"mine": "law"})
    site = make_site(tmp_path, FLOOR, robots=ROBOTS, law="mine")
    assert np.array_equal(split(site)[0].region.on_map(site.grid.shape), site.floor)


@pytest.mark.parametrize(
    ("name", "target"),
    [("sweep", "sweep:SweepPlanner"), ("bellman-ford", "bellman_ford:BellmanFordPlanner")],
)
def test_the_checks_change_nothing_for_sound_methods(
    monkeypatch, tmp_path, little_annealing, name, target
):
    laws = {"again": "epc_coverage.partition.voronoi:voronoi_law"}
    offer(monkeypatch, tmp_path, laws=laws, planners={"again": f"epc_coverage.planning.{target}"})
    # The first starts off the floor, as on a dock.
    robots = fleet_at((0.18, 1), (3, 1))
    regions = [
        [o.region for o in split(make_site(tmp_path, FLOOR, robots=robots, law=law))]
        for law in ("voronoi", "again")
    ]
    assert regions[0] == regions[1]
    ends = []
    for planner in (name, "again"):
        fleet = Fleet(make_site(tmp_path, FLOOR, robots=robots, law="voronoi", planner=planner))
        ends.append([fleet.tick() for _ in range(240)][-1][0].pose)
    assert ends[0] == pytest.approx(ends[1], abs=1e-3)
    assert ends[0][:2] != (0.18, 1)


def test_a_built_in_name_cannot_be_taken_over(monkeypatch, tmp_path, simulate):
    offer(monkeypatch, tmp_path, "raise ValueError", laws={"Voronoi": "law", "other": "law"})
    said = simulate("--law", "Voronoi", "--planner", "bellman-ford")
    assert said.status == 0
    assert "law 'Voronoi' of package my-methods is ignored" in said.err
    assert read_summary(tmp_path / "out")["law"] == "voronoi"


def test_two_packages_cannot_share_a_name(monkeypatch, tmp_path, simulate):
    for package in ("first-one", "second-one"):
        offer(monkeypatch, tmp_path, planners={"mine": "Mine"}, package=package)
    assert_refused(simulate("--planner", "mine"), "first-one", "second-one")


def test_a_scenario_cannot_name_code(monkeypatch, tmp_path):
    offer(monkeypatch, tmp_path, planner_that("return []"), planners={"mine": "Mine"})
    target = "epc_coverage.planning.sweep:SweepPlanner"
    assert_refused(epc("check", write_scenario(tmp_path, FLOOR, planner=target)), "is unknown")
    succeed("check", write_scenario(tmp_path, FLOOR, planner="mine"))
