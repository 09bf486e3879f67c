"""`epc simulate --ros` plays a scenario's events."""

import csv
import itertools
import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from PIL import Image
from support.floors import fleet_at, floor_plan, write_scenario
from support.shared import SHARED, read_summary, referee

from epc_coverage.cli.main import main

pytestmark = pytest.mark.slow

ROOMS = floor_plan(5, 3, walls=[(2.4, 0, 2.5, 1.6), (4.2, 0, 5, 0.8), (3.3, 2.6, 3.6, 3)])
BOX = [[2.2, 0.9], [2.5, 0.9], [2.5, 1.2], [2.2, 1.2]]


def test_a_failure_a_recovery_an_obstacle_and_a_break(tmp_path):
    robots = fleet_at((0.6, 1, 0), (3, 1.6, 0))
    robots[0] |= {"dock": [0.19, 1, math.pi], "battery": {"charge_time": 10, "full": 1}}
    events = [
        {"time": 0, "obstacle": BOX},
        {"time": 10, "drain": "tb1", "to": 0.05},
        {"time": 15, "fail": "tb2"},
        {"time": 20, "recover": "tb2"},
        {"time": 80, "fail": "tb2"},
    ]
    scenario = write_scenario(tmp_path, floor_plan(3.5, 2.2), robots=robots, events=events)
    out = tmp_path / "out"
    # Long enough for a whole lap of the survivor, wherever that begins, so that it meets the box.
    assert main(["simulate", str(scenario), "--out", str(out), "--ros", "--duration", "180"]) == 0

    with (out / "trajectories.csv").open() as file:
        rows = list(csv.DictReader(file))
    first, second = ([row for row in rows if row["robot"] == name] for name in ("tb1", "tb2"))
    stages = [state for state, _ in itertools.groupby(row["state"] for row in first)]
    began = stages.index("homing")
    assert stages[began : began + 3] == ["homing", "docking", "charging"]
    assert "driving" in stages[began + 3 :]
    for start, end in ((15, 20), (80, 180)):
        dead = [row for row in second if start < float(row["time"]) <= end]
        assert len({(row["x"], row["y"], row["state"], row["covering"]) for row in dead}) == 1
        assert dead[0]["state"] == "failed"
    assert any(row["covering"] == "1" for row in second if 20 < float(row["time"]) < 80)
    spots = np.array([[float(row["x"]), float(row["y"])] for row in rows])
    assert np.hypot(*(spots - spots.clip(BOX[0], BOX[2])).T).min() > 0.177

    summary = read_summary(out)
    assert set(np.unique(Image.open(out / "regions.png"))) <= {0, 1}
    assert summary["robots"][0]["area_m2"] == pytest.approx(summary["coverable_m2"])
    assert 0.9 < summary["robots"][0]["charge"] < 1
    assert any(math.dist((o["x"], o["y"]), (2.35, 1.05)) < 0.6 for o in summary["obstacles"])
    if (SHARED / "referee.py").exists():
        verdict = referee(scenario, out)
        assert verdict["unowned_cells"] == verdict["misowned_cells"] == verdict["disconnected"] == 0
        assert min(verdict["wall_clearance_m"], verdict["robot_clearance_m"]) >= 0
        assert summary["error"] == pytest.approx(verdict["error"], rel=0.03)


def rectangle(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def simulate_both_ways(scenario, *flags):
    plain, ros = scenario.parent / "plain", scenario.parent / "ros"
    for out, how in ((plain, ()), (ros, ("--ros",))):
        assert main(["simulate", str(scenario), "--out", str(out), *flags, *how]) == 0
    return plain, ros


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_realistic_conditions_and_people_are_those_of_a_run_without_ros(tmp_path):
    robots = fleet_at((0.6, 0.6, 0), (4.2, 2.4, 3))
    scenario = write_scenario(tmp_path, ROOMS, robots=robots, people=1, margin=0.1)
    flags = "--conditions", "realistic", "--duration", "40", "--seed", "3"
    plain, ros = simulate_both_ways(scenario, *flags)
    for name in ("trajectories.csv", "people.csv"):
        expected, found = (
            np.array([(r["x"], r["y"]) for r in rows_of(out / name) if float(r["time"]) < 5], float)
            for out in (plain, ros)
        )
        assert np.ptp(expected[:: 1 + (name != "people.csv")], axis=0).max() > 0.2
        assert found == pytest.approx(expected, abs=0.002)
    summary = read_summary(ros)
    assert (summary["conditions"], summary["contacts"]) == ("realistic", 0)
    assert 0.002 < summary["pose_error_m"]["p95"] < 0.04


def test_a_robot_is_blinded_wedged_carried_and_located_and_feels_its_way(tmp_path):
    events = [
        {"time": 0, "obstacle": rectangle(1.3, 0, 1.4, 1.2), "low": True},
        {"time": 0, "drop": rectangle(0, 2.3, 1, 3)},
        {"time": 10, "blind": "tb2", "lasts": 4},
        {"time": 11, "locate": "tb2"},
        {"time": 25, "wedge": "tb2", "lasts": 20},
        {"time": 75, "carry": "tb2", "to": [3.2, 0.7, 1]},
    ]
    robots = fleet_at((0.6, 0.6, 0), (4.2, 2.4, 3))
    keys = {"events": events, "conditions": "realistic", "margin": 0.1}
    scenario = write_scenario(tmp_path, ROOMS, robots=robots, **keys)
    for out in simulate_both_ways(scenario, "--duration", "110"):
        incidents = rows_of(out / "incidents.csv")
        assert {"bumped", "cliff", "stuck", "lost"} <= {row["code"] for row in incidents}
        assert all(row["end"] for row in incidents if row["code"] in ("lost", "stuck"))
        rows = rows_of(out / "trajectories.csv")
        assert not any(float(row["x"]) < 1 and float(row["y"]) > 2.3 for row in rows)
        assert any(row["covering"] == "1" for row in rows[-40:] if row["robot"] == "tb2")
        assert read_summary(out)["pose_error_m"]["p95"] < 0.05
