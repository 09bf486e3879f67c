"""Robots that leave and join, and networks that misbehave."""

import csv
from unittest import mock

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.regions import workloads
from support.shared import assert_referee_agrees, needs_shared, read_summary
from support.watch import Watch

from benchmarks.rigs.random_faults import play
from epc_coverage.cli.main import main
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.robot.coverage.partition_client import IDLE_S

pytestmark = pytest.mark.usefixtures("little_annealing")
ROOMS = floor_plan(7, 4, walls=[(3.5, 0, 3.6, 2.8)])
THREE = fleet_at((1, 1, 0), (2, 3.4, 0), (6, 1, 0))


def watch_of(folder, *events, **keys):
    return Watch(make_site(folder, ROOMS, robots=THREE, events=list(events), **keys))


def regions(watch):
    return [o.region.on_map(watch.site.grid.shape) if o else None for o in watch.fleet.outcomes]


@pytest.mark.parametrize("law", ["balanced", "weights"])
def test_a_silent_robots_floor_is_taken_over_and_given_back(tmp_path, law):
    watch = watch_of(tmp_path, {"time": 30, "fail": "tb2"}, {"time": 90, "recover": "tb2"}, law=law)
    watch.run(29)
    before = regions(watch)
    watch.run(31)
    assert regions(watch)[1] is None
    assert (watch.owners_per_cell() == 1).all()
    if law == "balanced":
        loads = workloads(watch.site, watch.fleet.outcomes[::2])
        assert np.ptp(loads) / loads.mean() < 0.02
        assert all(regions(watch)[n][before[n]].mean() > 0.9 for n in (0, 2))
    watch.run(70)
    assert (watch.owners_per_cell() == 1).all()
    assert all(region.any() for region in regions(watch))
    if law == "balanced":
        assert regions(watch)[1][before[1]].mean() > 0.9


def test_the_others_keep_working_while_the_floor_is_shared_anew(tmp_path):
    watch = watch_of(tmp_path, {"time": 20, "fail": "tb3"})
    watch.run(20)
    assert not watch.run(60, until=lambda: "waiting" in watch.states)


def test_a_slow_partition_leaves_no_floor_unowned_meanwhile(tmp_path):
    slow = {"time": 30, "network": {"delay": 12}}
    watch = watch_of(tmp_path, {"time": 30, "fail": "tb2"}, slow)
    watch.run(31)
    assert watch.run(SILENCE_S + 30, until=lambda: (watch.owners_per_cell() == 1).all())
    assert not watch.fleet.robots[0].partition.agent.settled


def test_a_robot_that_never_starts_holds_nobody_up(tmp_path):
    watch = watch_of(tmp_path, {"time": 0, "fail": "tb1"})
    watch.run(SILENCE_S + 10)
    assert watch.states == ["failed", "driving", "driving"]
    assert (watch.owners_per_cell() == 1).all()


def test_lost_messages_and_an_outage_change_no_region(tmp_path):
    lossy = {"time": 10, "network": {"loss": 0.3, "delay": 0.5, "doubling": 0.2}}
    watch = watch_of(tmp_path, lossy, {"time": 40, "network": {"loss": 1}, "lasts": 10})
    watch.run(10)
    before = watch.fleet.outcomes
    watch.run(120)
    assert all(now is then for now, then in zip(watch.fleet.outcomes, before, strict=True))
    assert watch.swept_since(0).mean() > 0.97


def test_each_side_of_a_split_network_takes_all_the_floor_until_it_heals(tmp_path):
    watch = watch_of(tmp_path, {"time": 10, "network": {"cut_off": ["tb3"]}, "lasts": 60})
    watch.run(60)
    assert (watch.owners_per_cell() == 2).all()
    watch.run(30)
    assert (watch.owners_per_cell() == 1).all()


def test_clocks_an_hour_apart_change_nothing(tmp_path):
    level, apart = (watch_of(tmp_path, {"time": 0, "network": {"skew": s}}) for s in (0, 3600))
    for watch in (level, apart):
        watch.run(40)
    assert apart.trace.digest() == level.trace.digest()
    ours, theirs = (
        watch.fleet.robots[0].coverage_map.replica.field.levels(40) for watch in (level, apart)
    )
    assert ours.any()
    assert theirs == pytest.approx(ours)


@needs_shared
@pytest.mark.slow
def test_the_referee_agrees_on_a_run_with_a_failure(tmp_path):
    events = [
        {"time": 40.1, "fail": "tb2"},
        {"time": 20, "fail": "tb3"},
        {"time": 60, "recover": "tb3"},
    ]
    scenario, out = write_scenario(tmp_path, ROOMS, robots=THREE, events=events), tmp_path / "out"
    assert main(["simulate", str(scenario), "--out", str(out), "--duration", "240"]) == 0
    verdict, summary = assert_referee_agrees(scenario, out), read_summary(out)
    assert verdict["spread"] < 0.02
    assert verdict["disconnected"] == 0
    assert [robot["state"] == "failed" for robot in summary["robots"]] == [False, True, False]
    with (out / "trajectories.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["robot"] == "tb2"]
    dead = {(row["x"], row["y"], row["covering"]) for row in rows if float(row["time"]) > 40.25}
    assert [covering for _, _, covering in dead] == ["0"]
    assert main(["report", str(out)]) == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_random_faults(tmp_path, seed):
    play(tmp_path, seed)


@pytest.mark.slow
def test_a_seed_replays_exactly(tmp_path):
    assert play(tmp_path, 3).trace.digest() == play(tmp_path, 3).trace.digest()


def test_a_robot_that_gets_no_plans_hands_over_its_floor_and_tries_again(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.rigs.safety_watch.STUCK_S", 1000)
    watch = watch_of(tmp_path, planner="bellman-ford")
    with mock.patch.object(watch.fleet.robots[1].planner._adapter, "plan", return_value=NO_PATH):
        watch.run(IDLE_S - 5)
        assert regions(watch)[1].any()
        watch.run(15)
        assert not regions(watch)[1].any()
        assert (watch.owners_per_cell() == 1).all()
    assert watch.run(310, until=lambda: watch.states[1] == "driving")
