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
