import csv
import json

import numpy as np
import pytest
from PIL import Image
from support.cli import METHOD, contents, succeed
from support.floors import fleet_at, floor_plan, write_map, write_scenario
from support.shared import assert_referee_agrees, needs_shared, read_summary

ROOMS = floor_plan(5, 3, walls=[(2.5, 0, 2.6, 1.6)])


@needs_shared
@pytest.mark.parametrize(("gain", "cap"), [("pointwise", {}), ("uniform", {"production": 150})])
def test_the_referee_agrees_with_a_run_that_uses_every_key(tmp_path, gain, cap):
    Image.fromarray(np.indices(ROOMS.shape)[1].astype(np.uint8) * 2).save(tmp_path / "busy.png")
    write_map(tmp_path, np.zeros((1, 2), bool), name="mask", cell=0.3, origin=(0, 2.7, 0))
    source = write_scenario(
        tmp_path,
        ROOMS,
        gain=gain,
        keepout_mask="mask.yaml",
        target={"bottom": 60, "top": 100},
        half_life={"bottom": 60, "top": 120},
        importance={"image": "busy.png", "black": 0.5, "white": 1},
        every=45,
        zones=[
            {"name": "hob", "polygon": [[3, 0], [5, 0], [5, 2]], "half_life": 40, "every": 30},
            {"name": "mat", "polygon": [[0, 0], [1, 0], [0, 1]], "importance": 0},
            {"name": "stairs", "polygon": [[4.4, 3], [5, 3], [5, 2.4]], "keepout": True},
        ],
        robots=[
            {"name": "slow", "start": [1, 1], "speed": 0.25, **cap},
            {"name": "docked", "start": [4, 0.19, 1.5], **cap},
        ],
    )
    out = tmp_path / "out"
    succeed("simulate", source, "--out", out, "--law", "generators", "--planner", "bellman-ford")
    verdict, summary = assert_referee_agrees(source, out), read_summary(out)
    assert verdict["visited"] > 0.7
    assert 0 < verdict["on_time"] < 1
    assert summary["duration_s"] == verdict["duration_s"]
    assert summary["ideal_lap_s"] == pytest.approx(verdict["ideal_lap_s"])
    assert [zone["visited"] is None for zone in summary["zones"]] == [False, True, True]


def test_the_seed_decides_every_file(tmp_path):
    source, results = write_map(tmp_path, ROOMS), []
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        out = tmp_path / name
        succeed("simulate", source, "--out", out, "--seed", seed, "--duration", 10, *METHOD)
        started = read_summary(out)["started_at"].encode()
        results.append({k: v and v.replace(started, b"") for k, v in contents(out).items()})
    assert results[0] == results[1]
    assert results[0]["trajectories.csv"] != results[2]["trajectories.csv"]


@pytest.mark.parametrize(("duration", "steps"), [(0.01, 1), (3, 30)])
def test_every_robot_has_a_row_at_every_step_from_time_0(tmp_path, duration, steps):
    source = write_scenario(tmp_path, ROOMS, step=0.1, robots=fleet_at((1, 1, 2), (4, 2)))
    said = succeed("simulate", source, "--out", tmp_path / "out", "--duration", duration, *METHOD)
    assert str(tmp_path / "out" / "report.html") in said.out
    header, *rows = csv.reader((tmp_path / "out" / "trajectories.csv").read_text().splitlines())
    assert header == ["time", "robot", "x", "y", "yaw", "covering", "state"]
    assert [float(value) for value in rows[0][2:6]] == [1, 1, 2, 0]
    assert [(float(row[0]), row[1]) for row in rows] == [
        (k / 10, name) for k in range(steps + 1) for name in ("tb1", "tb2")
    ]
    assert (tmp_path / "out" / "history.csv").read_text().startswith("time,error,")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["duration_s"] == steps / 10
    assert summary["started_at"].endswith("Z")
