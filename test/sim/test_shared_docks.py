"""Fewer docks than robots, and charging that is nobody's fault."""

import numpy as np
import pytest
from support.cli import succeed
from support.floors import floor_plan, make_site, write_scenario
from support.watch import Watch

from benchmarks.rigs.annealing import little_annealing
from epc_coverage.results.folder import read_summary

ROOM = floor_plan(4, 3)
DOCKS = [{"name": "west", "pose": [0.2, 1.5, 3.14]}, {"name": "east", "pose": [3.8, 1.5, 0]}]


def watching(tmp_path, charges, docks=1, runtime=2000, charge_time=100, **keys):
    battery = {"runtime": runtime, "charge_time": charge_time}
    robots = [
        {
            "name": f"tb{n}",
            "start": [1.4 + 0.6 * n, 0.6 + 0.8 * n],
            "battery": battery | {"start": charge},
        }
        for n, charge in enumerate(charges)
    ]
    keys |= {"robots": robots, "docks": DOCKS[:docks], "timezone": "UTC", "planner": "bellman-ford"}
    return Watch(make_site(tmp_path, ROOM, **keys))


def order_of_charging(watch, seconds):
    """The watch fails on a contact or an empty battery."""
    batteries, order = watch.fleet.world.batteries, []

    def note():
        docked = [b.robot for b in watch.truth if batteries.reading(b.robot, b.pose).on_dock]
        order.extend(robot for robot in docked if robot not in order)
        return len(order) == len(watch.truth)

    watch.run(seconds, until=note)
    return order


def test_robots_that_are_all_due_take_turns_at_one_dock_and_the_emptiest_goes_first(tmp_path):
    assert order_of_charging(watching(tmp_path, [0.2, 0.14, 0.17]), 400) == [1, 2, 0]


def test_two_that_choose_at_once_end_up_on_a_dock_each(tmp_path):
    watch = watching(tmp_path, [0.2, 0.2], docks=2, charge_time=1000)
    assert watch.run(60, until=lambda: watch.states == ["charging"] * 2)
    assert {beacon.status.dock for beacon in watch.truth} == {0, 1}


@pytest.mark.parametrize(("docks", "split_at"), [(1, 0), (1, 6), (2, 0)])
def test_robots_that_cannot_hear_each_other_all_charge_and_never_touch(tmp_path, docks, split_at):
    events = [{"time": split_at, "network": {"cut_off": ["tb0"]}}]
    watch = watching(tmp_path, [0.2, 0.2], docks, events=events)
    assert sorted(order_of_charging(watch, 500)) == [0, 1]


def test_a_dock_under_a_paused_robot_is_not_chosen(tmp_path):
    watch = watching(tmp_path, [0.2, 0.9], docks=2, charge_time=1000)
    assert watch.run(60, until=lambda: watch.states[0] == "charging")
    taken = watch.truth[0].status.dock
    watch.command(0, "pause")
    watch.command(1, "recall")
    assert watch.run(60, until=lambda: watch.states == ["paused", "parked"])
    assert watch.truth[1].status.dock == 1 - taken


def test_robots_that_rest_take_turns_so_that_all_start_the_shift_nearly_full(tmp_path):
    watch = watching(tmp_path, [0.5, 0.6, 0.7], runtime=3000, charge_time=200, hours="00:12-00:00")
    watch.run(719)
    assert min(watch.fleet.world.batteries.charges.values()) > 0.88


def test_a_robot_on_its_dock_is_no_obstacle_and_no_fault(tmp_path):
    robots = [
        {"name": "a", "start": [1, 1], "dock": [0.3, 1, 3.14], "battery": {"start": 0.05}},
        {"name": "b", "start": [3, 2]},
    ]
    source = write_scenario(tmp_path, ROOM, robots=robots, half_life=180)
    with little_annealing():
        succeed("simulate", source, "--duration", "3m", "--out", tmp_path / "out")
    found = read_summary(tmp_path / "out")
    assert found["robots"][0]["state"] == "charging"
    assert (found["spread"], found["disconnected"], found["obstacles"]) == (0, 0, [])
    assert not np.any(list(found["incidents"].values()))
    assert not [warning for warning in found["warnings"] if "Never visited" not in warning]
