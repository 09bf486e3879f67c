"""The launch files under `ros2 launch`, with scripts in the place of other packages' programs."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

# Not `launch`, as which our own folder imports.
pytest.importorskip("launch_ros")

from support.deploy import ROBOTS, drivers, fleet, small_scenario, upstream_nodes
from support.floors import ROOT
from support.ros import Probe
from support.wifi import wifi

from epc_coverage.results.recording.live_folder import locked
from epc_coverage.ros.common import topics

pytestmark = pytest.mark.slow

STAND_IN = """#!{python} -S
import json, os, signal, sys
signal.signal(signal.SIGINT, lambda *_: sys.exit())
with open({log!r}, "a") as log:
    print(json.dumps([os.getpid(), sys.argv, dict(os.environ)]), file=log)
signal.pause()
"""


class Launches:
    def __init__(self, folder):
        self.folder, self.log = folder, folder / "started.jsonl"
        self.scenario = small_scenario(folder, ROBOTS[:1], law="voronoi")
        self.log.touch()

    def install(self, plan):
        index = self.folder / "share/ament_index/resource_index/packages"
        index.mkdir(parents=True)
        scripts = ["bin/gz"]
        for node in upstream_nodes(plan).values():
            (index / node.package).touch()
            scripts.append(f"lib/{node.package}/{node.executable}")
        for script in (self.folder / name for name in scripts):
            script.parent.mkdir(parents=True, exist_ok=True)
            script.write_text(STAND_IN.format(python=sys.executable, log=str(self.log)))
            script.chmod(0o755)

    @contextlib.contextmanager
    def run(self, file, *arguments, within=()):
        first = {"AMENT_PREFIX_PATH": self.folder, "PATH": self.folder / "bin", "PYTHONPATH": ROOT}
        paths = {key: f"{path}{os.pathsep}{os.environ.get(key, '')}" for key, path in first.items()}
        command = ["ros2", "launch", str(ROOT / "launch" / file), f"scenario:={self.scenario}"]
        with (
            (self.folder / "output").open("w") as output,
            subprocess.Popen(
                [*within, *command, *arguments],
                env=os.environ | paths,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # A test run in the background inherits a deaf ear for Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            ) as self.process,
        ):
            try:
                yield
            finally:
                self.process.send_signal(signal.SIGINT)

    @property
    def output(self):
        return (self.folder / "output").read_text()

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert self.process.poll() is None, self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(0.05)

    def started(self, count):
        self.wait_until(lambda: self.log.read_text().count("\n") >= count)
        return [json.loads(line) for line in self.log.read_text().splitlines()]


@pytest.fixture
def launches(tmp_path):
    return Launches(tmp_path)


def start_of(node, started):
    wanted = {f"__ns:=/{node.namespace}"} if node.namespace else set()
    wanted |= {f"__node:={node.name}"} if node.name else set()
    found = [
        start
        for start in started
        if start[1][0].endswith(f"/{node.package}/{node.executable}")
        and {word for word in start[1] if word.startswith("__n")} == wanted
    ]
    return found[-1]


def assert_started_as_planned(plan, started):
    for node in upstream_nodes(plan).values():
        _, words, _ = start_of(node, started)
        assert {f"{old}:={new}" for old, new in node.remappings} <= set(words)
        files = [Path(words[n + 1]) for n, word in enumerate(words) if word == "--params-file"]
        assert len(files) == bool(node.parameter_file) + bool(node.parameters)
        assert all(file.is_file() for file in files)


def test_a_robots_drivers_start_on_the_users_network(launches):
    plan = drivers(launches.scenario, "tb1")
    launches.install(plan)
    with launches.run("robot.launch.py", "robot:=tb1"):
        started = launches.started(len(plan.programs))
    assert_started_as_planned(plan, started)
    assert {env["ROS_DOMAIN_ID"] for _, _, env in started} == {os.environ["ROS_DOMAIN_ID"]}


@pytest.mark.parametrize("has_address", [False, True])
def test_drivers_get_the_profile_and_a_missing_address_is_told(launches, has_address):
    plan = drivers(launches.scenario, "tb1")
    launches.install(plan)
    with wifi(1) as network:
        there = network.on(0, ["ROS_STATIC_PEERS=192.0.2.1"])
        if not has_address:
            subprocess.run([*there, "ip", "address", "flush", "dev", "wlan"], check=True)
        with launches.run("robot.launch.py", "robot:=tb1", within=there):
            started = launches.started(len(plan.programs))
    assert ("no network address" in launches.output) != has_address
    for _, _, environment in started:
        assert "192.0.2.1" in Path(environment["FASTRTPS_DEFAULT_PROFILES_FILE"]).read_text()


IMPATIENT_LAUNCH = """
from dataclasses import replace
from pathlib import Path
from epc_coverage.deploy import fleet
from epc_coverage.ros.launching import describe

def plan_fleet(*arguments):
    plan = fleet.plan_fleet(*arguments)
    plan.programs = [program for program in plan.programs if getattr(program, "group", "")]
    plan.bring_ups = [
        replace(each, patience_s=3) if each.group == "navigation" else each
        for each in plan.bring_ups
    ]
    return plan

def generate_launch_description():
    return describe(fleet.ARGUMENTS, plan_fleet, Path({root!r}))
"""


def test_a_group_that_never_becomes_active_is_restarted_once_odometry_arrives(launches):
    launches.install(fleet(launches.scenario, "real"))
    file = launches.folder / "impatient.launch.py"
    file.write_text(IMPATIENT_LAUNCH.format(root=str(ROOT)))
    with Probe(None) as probe, launches.run(file, "backend:=real", "only:=tb1"):
        first = launches.started(5)
        odometry = probe.publisher(topics.ODOM.of("tb1"))
        probe.node.create_timer(0.05, lambda: odometry.publish(topics.ODOM.type()))
        probe.spin_until(lambda: launches.log.read_text().count("\n") >= 7)
        again = launches.started(7)[len(first) : 7]
    assert {Path(words[0]).name for _, words, _ in again} == {
        "controller_server",
        "lifecycle_manager",
    }
    assert "/tb1/lifecycle_manager_navigation has not brought" in launches.output
    assert "Traceback" not in launches.output


def test_a_signal_to_the_launch_alone_ends_all_that_it_started(launches):
    """That is how systemd stops it."""
    plan = fleet(launches.scenario, "real")
    launches.install(plan)
    with launches.run("fleet.launch.py", "backend:=real", f"state_dir:={launches.folder}"):
        # By then the launch has no events waiting, and so it waits on its coroutines too.
        launches.wait_until(lambda: "Nothing serves" in launches.output)
    pids = map(int, re.findall(r"process started with pid \[(\d+)", launches.output))
    left = [pid for pid in pids if Path("/proc", str(pid)).exists()]
    for pid in left:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    assert (launches.process.returncode, left) == (0, []), launches.output


def test_a_server_restarts_with_its_manager_and_leaves_the_others_alone(launches):
    plan = fleet(launches.scenario, "real", rviz="true")
    nodes = upstream_nodes(plan)
    launches.install(plan)
    with launches.run(
        "fleet.launch.py", "backend:=real", "rviz:=true", f"state_dir:={launches.folder}"
    ):
        first = launches.started(len(nodes))
        os.kill(start_of(nodes["rviz2"], first)[0], signal.SIGINT)
        os.kill(start_of(nodes["tb1/controller_server"], first)[0], signal.SIGKILL)
        second = launches.started(len(nodes) + 2)
        os.kill(start_of(nodes["tb1/lifecycle_manager_localization"], first)[0], signal.SIGKILL)
        third = launches.started(len(nodes) + 5)
    assert_started_as_planned(plan, first)

    def restarted(before, after):
        return {n for n, node in nodes.items() if start_of(node, before) != start_of(node, after)}

    assert restarted(first, second) == {"tb1/controller_server", "tb1/lifecycle_manager_navigation"}
    assert restarted(second, third) == {
        "tb1/map_server",
        "tb1/amcl",
        "tb1/lifecycle_manager_localization",
    }


def test_a_killed_node_comes_back_and_one_that_refuses_its_input_does_not(launches):
    launches.install(fleet(launches.scenario, "real"))
    out = launches.folder / "out"
    out.mkdir()

    def pids(label):
        return re.findall(rf"\[{label}-\d+\]: process started with pid \[(\d+)", launches.output)

    arguments = "backend:=real", f"state_dir:={launches.folder}", f"out:={out}"
    # As if another monitor were recording there.
    with locked(out), launches.run("fleet.launch.py", *arguments):
        launches.wait_until(lambda: "monitor_node refused its input" in launches.output)
        for lives in (2, 3):
            os.kill(int(pids("tb1.planner_node")[-1]), signal.SIGKILL)
            launches.wait_until(lambda lives=lives: len(pids("tb1.planner_node")) == lives)
    assert len(pids("monitor_node")) == len(pids("tb1.follower_node")) == 1
    assert not Path("/proc", pids("tb1.planner_node")[-1]).exists()


def test_gazebo_stays_on_this_host_and_the_launch_ends_with_it(launches):
    domain = os.environ["ROS_DOMAIN_ID"]
    plan = fleet(launches.scenario, "gazebo")
    launches.install(plan)
    with launches.run("fleet.launch.py", "backend:=gazebo", f"domain:={domain}"):
        started = launches.started(len(upstream_nodes(plan)) + 1)
        gazebo, words, _ = next(start for start in started if start[1][0].endswith("/gz"))
        os.kill(gazebo, signal.SIGINT)
        launches.process.wait(120)
    assert_started_as_planned(plan, started)
    assert "<world" in Path(words[-1]).read_text()
    for _, _, environment in started:
        assert Path(environment["FASTRTPS_DEFAULT_PROFILES_FILE"]).is_file()
        assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"


def test_a_simulated_fleet_drives(launches):
    domain = f"domain:={os.environ['ROS_DOMAIN_ID']}"
    with (
        Probe(None) as probe,
        launches.run("fleet.launch.py", "backend:=sim", "speedup:=0", domain),
    ):
        commands = probe.listen(topics.CMD_VEL_STAMPED.of("tb1"))
        probe.spin_until(
            lambda: (
                launches.process.poll() is not None or any(c.twist.linear.x > 0 for c in commands)
            ),
            seconds=600,
        )
        assert launches.process.poll() is None, launches.output


def test_a_bad_argument_gets_one_line_and_starts_nothing(launches):
    with launches.run("fleet.launch.py", "backend:=sim", "only:=tb7"):
        assert launches.process.wait(120) != 0
    (error,) = (line for line in launches.output.splitlines() if not line.startswith("[INFO]"))
    assert "no robot called 'tb7'" in error
    assert "process started" not in launches.output
