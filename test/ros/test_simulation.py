"""`epc simulate --ros`, and what a viewer sees of it."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

import numpy as np
import yaml
from ros_support import Probe, node_process, python_process
from support import ROOT, fleet_at, floor_plan, make_site, read_summary, write_scenario

from epc_coverage.cli.main import main
from epc_coverage.ros import topics
from epc_coverage.ros.processes import ROBOT_NODES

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


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs /proc")
@pytest.mark.parametrize("fault", ["Ctrl-C", "epc is killed", "a node is killed"])
def test_no_process_is_left_behind(scenario, tmp_path, fault):
    out = tmp_path / "out"
    command = "-m", "epc_coverage", "simulate", scenario, "--out", out, "--ros", "--duration", "1d"
    with python_process(*command, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c) as epc:
        wait_for(lambda: any(file.stat().st_size for file in out.glob("*/trajectories.csv")))
        assert len(nodes_writing_to(out)) == 4
        if fault == "a node is killed":
            os.kill(nodes_writing_to(out)[-1], signal.SIGKILL)
        else:
            epc.send_signal(signal.SIGINT if fault == "Ctrl-C" else signal.SIGKILL)
        complaint = epc.communicate(timeout=60)[1].decode()
        wait_for(lambda: not nodes_writing_to(out))
    assert "Traceback" not in complaint
    if fault != "epc is killed":
        assert epc.returncode == 1
        assert ("interrupted" if fault == "Ctrl-C" else "ended with status -9") in complaint
        assert not out.exists()


def hear_ctrl_c():
    """A test run in the background inherits a deaf ear for it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def test_a_late_viewer_gets_every_display_of_the_rviz_file(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 3), robots=ROBOTS)
    nodes = ["sim_node", "monitor_node", *(f"tb{n}/{node}" for n in (1, 2) for node in ROBOT_NODES)]
    displays = yaml.safe_load((ROOT / "rviz" / "fleet.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    types = {"Map": topics.MAP.type, "MarkerArray": topics.ROBOT_MARKERS.type}
    with (
        Probe(site) as probe,
        node_process(site.scenario.source, *nodes, lockstep="true", speedup=5.0),
    ):
        plans, health = probe.listen(topics.PLAN.of("tb2")), probe.listen(topics.DIAGNOSTICS)
        probe.spin_until(lambda: plans and plans[-1].poses)
        seen = {}
        for display in displays:
            latched = display["Topic"]["Durability Policy"] == "Transient Local"
            kind = types[display["Class"].rpartition("/")[2]]
            topic = topics.Topic(display["Topic"]["Value"], kind, latched=latched)
            seen[display["Name"]] = probe.listen(topic)
        probe.spin_until(lambda: all(seen.values()) and health)
        probe.spin_until(lambda: len(seen["Robots and plans"][-1].markers) == 6)
        probe.spin_until(lambda: min(v for v in seen["Coverage"][-1].data if v) < 10)
    triangles = sum(len(marker.points) for marker in seen["Regions"][-1].markers) // 3
    assert triangles >= 2 * site.floor.any(axis=1).sum()
    assert [status.name for status in health[-1].status] == ["epc/tb1", "epc/tb2", "epc/monitor"]
