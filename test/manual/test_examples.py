"""The manual's commands and examples, run as a reader would in a clone."""

import contextlib
import importlib.util
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.cli import succeed
from support.console import serving
from support.floors import ROOT, floor_plan, write_map, write_scenario
from support.manual_pages import PAGES, blocks, commands, examples
from support.plugins import offer, offer_example
from support.shared import read_summary

from epc_coverage.deploy.drivers import plan_drivers
from epc_coverage.deploy.fleet import plan_fleet
from epc_coverage.deploy.plan import Process

HAS_ROS = importlib.util.find_spec("rclpy") is not None
DOCS = ROOT / "docs"
LAUNCH_FILES = {"fleet.launch.py": plan_fleet, "robot.launch.py": plan_drivers}
LIVE = {
    "status",
    "pause",
    "resume",
    "recall",
    "dirty",
    "doctor",
    "reload",
    "close",
    "open",
    "clean",
}
# To keep this test short, a command that holds the first words gets the flags, of which the last
# counts. benchmarks/ runs them at length.
SHORTENED = [
    ({"size"}, "--conditions ideal"),
    ({"size", "--max-error"}, "--max-error 0.5"),
    ({"size", "config/clinic.yaml"}, "--duration 20s --planner bellman-ford"),
    ({"simulate", "config/clinic.yaml"}, "--duration 20s --planner bellman-ford"),
]
DEFAULT_DURATION = {"simulate": "40s", "compare": "20s", "size": "8m"}
# These set up a computer or a shell. .ci/run and .ci/check-install do what can be done of it.
SETTING_UP = {".", "bash", "cd", "colcon", "export", "make", "pip", "rosdep", "sudo", "vcs"}


class Reader:
    def __init__(self):
        self._fleet, self._processes, self._is_running = [], contextlib.ExitStack(), False

    def follow(self, page):
        for language, text in blocks(page):
            if language == "sh":
                with self._processes:
                    for words in commands(text):
                        self._type(*words)
                self._is_running = False
            elif language == "yaml" and page.name == "tutorial.md":
                with Path("site.yaml").open("a") as scenario:
                    scenario.write(text)

    def _type(self, program, *words):
        if Path(program).name == "epc":
            self._epc(*words)
        elif program == "ros2" and words[0] == "launch":
            self._launch(*words[2:])
        else:
            assert program in SETTING_UP or words[:2] == ("run", "teleop_twist_keyboard")

    def _epc(self, command, *words):
        if (command in LIVE or "--ros" in words) and not HAS_ROS:
            return
        if command == "serve":
            if HAS_ROS or "--live" not in words:
                with serving(*words):
                    pass
            return
        if command in LIVE:
            self._start_fleet()
        if command in DEFAULT_DURATION:
            words = "--duration", DEFAULT_DURATION[command], *words
        for marks, flags in SHORTENED:
            words += tuple(flags.split()) if marks <= {command, *words} else ()
        succeed(command, *words)

    def _launch(self, file, *words):
        """Every launch is planned. The simulated one is run, for each block with orders."""
        given = dict(word.split(":=") for word in words)
        plan = LAUNCH_FILES[file](given, ROOT, Path("generated").absolute())
        assert plan.programs
        if given.get("backend") == "sim":
            self._fleet = [program for program in plan.programs if isinstance(program, Process)]

    def _start_fleet(self):
        from support.ros import python_process

        if not self._is_running:
            self._is_running = True
            for command in self._fleet:
                self._processes.enter_context(python_process(*command.words[1:]))
            succeed("resume", "site.yaml", "--timeout", "10m")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in ("maps", "config"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "src").mkdir()
    (tmp_path / "src" / "epc_coverage").symlink_to(ROOT)
    write_map(tmp_path, floor_plan(4, 3), name="your_map")
    offer_example(monkeypatch, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("clone", "little_annealing")
@pytest.mark.slow
def test_the_commands_run_in_the_order_of_the_pages():
    reader = Reader()
    for page in PAGES:
        reader.follow(page)
    kitchen, store = read_summary(Path("out/site"))["zones"]
    assert (kitchen["every_s"], store["coverable_m2"]) == (240, 0)
    assert kitchen["on_time"] > 0.95


@pytest.mark.parametrize("text", examples(DOCS / "scenario.md", "yaml"), ids=lambda t: t[:20])
def test_the_scenario_examples_are_accepted(tmp_path, text):
    docked = {"name": "tb1", "dock": [1, 3]}
    keys = {"robots": [docked, {"name": "tb2"}, {"name": "tb3"}]} | yaml.safe_load(text)
    keys.pop("map", None)
    succeed("check", write_scenario(tmp_path, floor_plan(9, 5), **keys))


def test_the_entry_points_are_those_of_the_example_package():
    (text,) = examples(DOCS / "extending.md", "toml")
    assert text in (ROOT / "examples" / "pyproject.toml").read_text()


def test_the_law_splits_a_room(tmp_path, monkeypatch):
    (code,) = examples(DOCS / "extending.md", "python")
    offer(monkeypatch, tmp_path, code, laws={"mine": "my_law"})
    robots = [{"name": "west", "start": [0.5, 1]}, {"name": "east", "start": [3.5, 1]}]
    scenario = write_scenario(tmp_path, floor_plan(4, 2), robots=robots, law="mine")
    succeed("partition", scenario, "--out", tmp_path / "out")
    shares = [robot["workload_share"] for robot in read_summary(tmp_path / "out")["robots"]]
    assert np.allclose(shares, 0.5)
