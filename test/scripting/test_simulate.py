"""`load` and `simulate` do what the command does, and leave the caller's process as it was."""

import functools
import json
import random
import signal
import subprocess
import sys
import tempfile

import numpy as np
import pytest
from support.cli import METHOD, contents, succeed
from support.floors import fleet_at, floor_plan, write_map, write_scenario
from support.shared import read_summary

import epc_coverage as epc
from epc_coverage.api import Outcome, Region, Router
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS

FLOOR = floor_plan(4, 3)
CHEAP = {"law": "voronoi", "planner": "bellman-ford"}


class Wanderer:
    def __init__(self, site, robot, stride=1):
        self.site, self.router, self.stride = site, Router(site, robot), stride

    def assign(self, region):
        self.spots = self.site.grid.centres(*region.cells())[:: self.stride]

    def plan(self, start, levels):
        pick = random.randrange(len(self.spots)) + np.random.randint(len(self.spots))  # noqa: NPY002
        return self.router.between(np.array(start[:2]), self.spots[pick % len(self.spots)])


class Divider(Wanderer):
    def plan(self, start, levels):
        return 1 / 0


class Leaver(Wanderer):
    def plan(self, start, levels):
        return [[50, 50]]


def halves(seat):
    yield {}
    is_left = np.indices(seat.site.grid.shape)[1] < 30
    return Outcome(Region.of(seat.site.floor & (is_left == (seat.place == 0))))


def greedy(seat):
    yield {}
    return Outcome(Region.of(seat.site.floor))


@pytest.fixture
def source(tmp_path):
    return write_scenario(tmp_path, FLOOR, robots=fleet_at((1, 1), (3, 1)), **CHEAP)


def generators():
    return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2:]  # noqa: NPY002


def test_a_saved_result_is_the_commands_folder(tmp_path):
    source = write_map(tmp_path, FLOOR)
    flags = "--robots", 2, "--seed", 3, "--duration", 30, *METHOD
    succeed("simulate", source, *flags, "--out", tmp_path / "theirs")
    result = epc.simulate(epc.load(str(source), robots=2), duration="0.5m", seed=3, **CHEAP)
    assert result.save(str(tmp_path / "ours")) == tmp_path / "ours"
    assert result.summary == read_summary(tmp_path / "ours")

    def undated(folder):
        date = read_summary(folder)["started_at"].encode()
        return {name: data and data.replace(date, b"") for name, data in contents(folder).items()}

    assert undated(tmp_path / "ours") == undated(tmp_path / "theirs")


def test_a_floor_plan_and_fixed_regions_load_from_relative_paths(tmp_path, monkeypatch, source):
    split = epc.simulate(source, duration=5, law=halves)
    split.save(tmp_path / "split")
    monkeypatch.chdir(tmp_path)
    scenario = epc.load("map.pgm", resolution=0.05, robots=2, regions="split/regions.png")
    monkeypatch.chdir("split")
    fixed = epc.simulate(scenario, duration=5, planner="Bellman-Ford")
    assert (fixed.summary["law"], fixed.summary["planner"]) == ("fixed", "bellman-ford")
    assert np.array_equal(fixed.regions, split.regions)


def test_own_methods_run_and_their_folder_opens_with_the_command(tmp_path, source):
    known = LAWS.names, PLANNERS.names
    scenario = epc.load(source, law=halves)
    result = epc.simulate(scenario, duration=20, planner=functools.partial(Wanderer, stride=7))
    assert (result.regions[30, 29], result.regions[30, 30]) == (1, 2)
    assert result.summary["visited"] > 0.1
    reported = json.loads(succeed("report", result.save(tmp_path / "out"), "--json").out)
    assert (reported["law"], reported["planner"]) == ("halves", "Wanderer")
    assert known == (LAWS.names, PLANNERS.names)
    saved = tmp_path / "out" / "input" / "scenario.yaml"
    with pytest.raises(epc.InputError, match="'Wanderer' is unknown"):
        epc.simulate(saved, duration=1, law=halves)
    assert epc.simulate(saved, duration=1, law=halves, planner=Wanderer).summary["duration_s"] == 1


def test_an_own_method_does_not_pass_for_a_built_in_one(source):
    result = epc.simulate(source, duration=5, planner=type("Sweep", (Wanderer,), {}))
    assert result.summary["planner"] == "own Sweep"


def test_global_generators_are_seeded_for_the_run_and_then_put_back(source):
    def way(seed):
        random.random(), np.random.normal()  # noqa: NPY002
        before = generators()
        result = epc.simulate(source, duration=20, seed=seed, planner=Wanderer)
        assert generators() == before
        return result.trajectories["tb1"].tolist()

    assert way(1) == way(1) != way(2)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"planner": Divider}, r"planner 'Divider': .* planning at .*test_simulate.py, line \d+"),
        ({"planner": Leaver}, "planner 'Leaver': its path .* leaves the floor"),
        ({"law": greedy}, "law 'greedy': gives .* to several robots"),
    ],
)
def test_a_faulty_own_method_is_named(source, method, words):
    before = generators()
    with pytest.raises(epc.InputError, match=words):
        epc.simulate(source, duration=10, **method)
    assert generators() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"duration": "soon"}, "duration=: 'soon' is not a usable time. Write seconds"),
        ({"duration": 0}, "duration=: 0 is out of range"),
        ({"duration": float("nan")}, "duration="),
        ({"duration": "400d"}, "at most 366d"),
        ({"seed": -1}, "seed=: -1 is out of range. Use a whole number"),
        ({"seed": True}, "seed=: 'True' is not a number"),
        ({"seed": 10**400}, "seed="),
        ({"planner": "swep"}, "planner=: 'swep' is unknown. Did you mean 'sweep'"),
        ({"planner": object.__new__(Wanderer)}, "instance of Wanderer.* Give the class itself"),
        ({"law": halves(None)}, "law=: .* without calling it"),
        ({"scenario": {"map": "x"}}, "is not a scenario. Give what epc_coverage.load returns"),
    ],
)
def test_simulate_refuses_bad_arguments(source, arguments, words):
    with pytest.raises(epc.InputError, match=words):
        epc.simulate(**{"scenario": source} | arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"path": None}, "None is not a path"),
        ({"path": "a\0b"}, "is not a path"),
        ({"path": "none.yaml"}, "none.yaml"),
        ({"path": "map.pgm"}, "add resolution= with its metres per pixel"),
        ({"resolution": 0.05}, "resolution=: is only for a bare image"),
        ({"robots": 0}, "robots=: 0 is out of range"),
        ({"robots": 2.5}, "whole number"),
        ({"regions": "none.png"}, "regions=: there is no file"),
        ({"regions": "map.pgm", "law": "voronoi"}, "regions=: takes the place of law="),
        ({"path": "map.pgm", "resolution": 0.002}, "no robot fits"),
    ],
)
def test_load_refuses_bad_arguments(tmp_path, monkeypatch, source, arguments, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(epc.InputError, match=words):
        epc.load(**{"path": source} | arguments)


def test_nothing_is_printed_left_on_disk_or_set(tmp_path, monkeypatch, source, capfd):
    import matplotlib

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = generators(), dict.copy(matplotlib.rcParams)
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", lambda *_: pytest.fail("a signal handler was set"))
        result = epc.simulate(source, duration=10)
        result.plot().savefig(tmp_path / "plot.png")
        epc.open_result(result.save(tmp_path / "out")).save(tmp_path / "copy")
    assert (generators(), dict.copy(matplotlib.rcParams)) == before
    assert capfd.readouterr() == ("", "")
    assert contents(scratch) == {}


def test_importing_the_package_loads_no_library():
    code = """
import sys, epc_coverage as epc
assert set(epc.__all__) <= set(dir(epc)) and not hasattr(epc, "nothing")
epc.InputError
assert not {"numpy", "yaml"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
