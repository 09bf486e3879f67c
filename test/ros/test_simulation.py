"""`epc simulate --ros`."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

pytest.importorskip("rclpy")

import numpy as np
import yaml
from support.floors import ROOT, fleet_at, floor_plan, write_scenario
from support.ros import python_process
from support.shared import read_summary
from support.waiting import wait_until
from support.wing import BACK, FRONT, NARROW, WIDE, WING

from epc_coverage import open_result
from epc_coverage.cli.main import main

pytestmark = pytest.mark.slow

ROBOTS = fleet_at((0.51, 0.53, 0), (1.12, 0.54, 2))


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path, floor_plan(4, 3, walls=[(2, 0, 2.1, 1.6)]), robots=ROBOTS)


def test_the_nodes_repeat_their_run_and_match_the_one_without_ros(scenario, tmp_path):
    runs = {"plain": [], "ros": ["--ros"], "again: 'ä' #1": ["--ros", "--speedup", "20"]}
    for name, flags in runs.items():
        out = str(tmp_path / name)
        assert main(["simulate", str(scenario), "--out", out, "--duration", "60", *flags]) == 0
    plain, ros, again = (tmp_path / name for name in runs)
    assert (ros / "regions.png").read_bytes() == (plain / "regions.png").read_bytes()
    assert (ros / "trajectories.csv").read_text() == (again / "trajectories.csv").read_text()
    expected, found = (
        np.loadtxt(out / "trajectories.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 5))
        for out in (plain, ros)
    )
    # Yaws pass through quaternions, and in time that rounding tips a decision.
    moving = expected[:, 0] <= expected[expected[:, 3] == 1, 0].min() + 3
    assert found[moving] == pytest.approx(expected[moving], abs=1e-6)
    assert read_summary(ros)["visited"] == pytest.approx(read_summary(plain)["visited"], abs=0.1)
    assert read_summary(ros)["visited"] > 0.7
    for key in ("conditions", "contacts", "incidents"):
        assert read_summary(ros)[key] == read_summary(plain)[key]


def test_the_nodes_keep_hours_and_orders_and_their_own_floors(tmp_path):
    keys = {
        "robots": [NARROW | {"start": [5.4, 1.3, 0]}, WIDE | {"start": [1, 1, 0]}],
        "zones": [FRONT, BACK | {"hours": ["12:00-18:00"]}],
        "events": [{"time": 30, "close": "front"}],
        "planner": "bellman-ford",
        "timezone": "UTC",
    }
    scenario, out = write_scenario(tmp_path, WING, **keys), tmp_path / "out"
    assert main(["simulate", str(scenario), "--out", str(out), "--duration", "50", "--ros"]) == 0
    paths = open_result(out).trajectories
    time, x = paths["narrow"][:, :2].T
    assert 3.1 < x[(time > 15) & (time < 30)].max() < 4.65
    assert max(x[time > 45].max(), paths["wide"][:, 1].max()) < 3
    assert [read_summary(out)[key] for key in ("closed_zone_entries", "contacts")] == [0, 0]


def nodes_writing_to(folder):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            command = path.read_bytes()
        except OSError:
            continue
        if b"epc_coverage.ros.main" in command and bytes(folder) in command:
            found.append(int(path.parent.name))
    return found


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs /proc")
@pytest.mark.parametrize("fault", ["Ctrl-C", "epc is killed", "a node is killed"])
def test_no_process_is_left_behind(scenario, tmp_path, fault):
    out = tmp_path / "out"
    command = "-m", "epc_coverage", "simulate", scenario, "--out", out, "--ros", "--duration", "1d"
    with python_process(*command, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c) as epc:
        wait_until(lambda: any(file.stat().st_size for file in out.glob("*/trajectories.csv")))
        assert len(nodes_writing_to(out)) == 4
        if fault == "a node is killed":
            os.kill(nodes_writing_to(out)[-1], signal.SIGKILL)
        else:
            epc.send_signal(signal.SIGINT if fault == "Ctrl-C" else signal.SIGKILL)
        complaint = epc.communicate(timeout=60)[1].decode()
        wait_until(lambda: not nodes_writing_to(out))
    assert "Traceback" not in complaint
    if fault != "epc is killed":
        assert epc.returncode == 1
        assert ("interrupted" if fault == "Ctrl-C" else "ended with status -9") in complaint
    if fault == "Ctrl-C":
        assert 0 < read_summary(out)["duration_s"] < read_summary(out)["cut_short_of_s"] == 86_400
    assert fault != "a node is killed" or not out.exists()


def hear_ctrl_c():
    """A test run in the background inherits a deaf ear for it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def test_epc_reload_closes_floor_in_a_running_simulation(scenario, tmp_path):
    out, shut = tmp_path / "out", [[2.1, 0], [4, 0], [4, 1.5], [2.1, 1.5]]
    # Long enough for `epc reload` to start and find the nodes on a busy computer.
    flags = "--out", out, "--ros", "--duration", 400, "--speedup", 8, "--planner", "bellman-ford"
    with python_process("-m", "epc_coverage", "simulate", scenario, *flags, stderr=PIPE) as run:
        said = next(line for line in run.stderr if b"ROS_DOMAIN_ID" in line).decode()
        watching = os.environ | dict(re.findall(r"(\w+)=(\S*)", said))
        wait_until(lambda: any(file.stat().st_size for file in out.glob("*/trajectories.csv")))
        zones = [{"name": "wet", "polygon": shut, "keepout": True}]
        scenario.write_text(yaml.safe_dump(yaml.safe_load(scenario.read_text()) | {"zones": zones}))
        command = [sys.executable, "-m", "epc_coverage", "reload", scenario, "--timeout", "2m"]
        answer = subprocess.run(command, env=watching, capture_output=True, text=True, cwd=ROOT)
        complaint = run.communicate(timeout=600)[1].decode()
    assert (run.returncode, "Traceback" in complaint) == (0, False), complaint
    assert (answer.returncode, answer.stdout.count("reloaded zones")) == (0, 2), answer.stdout
    rows = np.loadtxt(out / "trajectories.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 5))
    _, x, y, covering = rows[rows[:, 0] > 360].T
    assert covering.mean() > 0.9
    assert (x > 2.1).any()
    assert not ((x > 2.1) & (y < 1.5)).any()
