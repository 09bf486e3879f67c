"""A command whose reader or whose user has had enough."""

import os
import signal
import subprocess
import sys

import pytest
from support.cli import METHOD, contents, epc, succeed
from support.floors import ROOT, fleet_at, floor_plan, write_scenario
from support.shared import read_summary

from epc_coverage.cli.main import main
from epc_coverage.sim.fleet import Fleet


@pytest.fixture
def source(tmp_path):
    return write_scenario(tmp_path, floor_plan(4, 3), robots=fleet_at((1, 1, 0), (3, 2, 0)))


@pytest.fixture
def stop_at(monkeypatch):
    """Has `kill` come at those times of the next run."""
    tick, times = Fleet.tick, []

    def interrupted_tick(fleet):
        if fleet.now in times:
            times.remove(fleet.now)
            signal.raise_signal(signal.SIGTERM)
        return tick(fleet)

    monkeypatch.setattr(Fleet, "tick", interrupted_tick)
    return lambda *more: times.extend(more)


def test_a_run_that_is_stopped_is_kept_as_the_shorter_run_that_it_is(source, tmp_path, stop_at):
    whole, cut = tmp_path / "whole", tmp_path / "cut"
    succeed("simulate", source, "--out", whole, "--duration", 20, *METHOD)
    before = contents(whole)
    for out, place in ((cut, cut), (whole, whole / "cut-short-1"), (whole, whole / "cut-short-2")):
        stop_at(20)
        said = epc("simulate", source, "--out", out, "--duration", "1h", *METHOD)
        assert (said.status, f"is in {place}." in said.err) == (1, True)
        assert said.out.startswith("Cut short after 20 s.")
        found, expected = read_summary(place), read_summary(whole)
        assert found["cut_short_of_s"] == 3600
        for key in ("duration_s", "visited", "error", "efficiency"):
            assert found[key] == pytest.approx(expected[key], rel=1e-3)
    assert before.items() <= contents(whole).items()
    assert succeed("report", cut).out.startswith("Cut short")
    assert "Cut short after 20 s." in (cut / "report.html").read_text()


@pytest.mark.parametrize("flags", [["--once"], ["--conditions", "realistic", *METHOD]])
def test_so_is_any_other_kind_of_run(source, tmp_path, stop_at, flags, little_annealing):
    stop_at(5)
    assert epc("simulate", source, "--out", tmp_path / "out", "--duration", 99, *flags).status == 1
    summary = read_summary(tmp_path / "out")
    assert [summary[k] for k in ("duration_s", "cut_short_of_s", "believed_efficiency")] == [
        5,
        99,
        None,
    ]


def test_a_run_that_is_stopped_at_once_leaves_nothing(source, tmp_path, stop_at):
    stop_at(0)
    said = epc("simulate", source, "--out", tmp_path / "out", *METHOD)
    assert (said.status, "interrupted" in said.err, (tmp_path / "out").exists()) == (1, True, False)


@pytest.mark.parametrize("python", [[], ["-u"]])
def test_a_closed_pipe_is_no_error(source, python):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, *python, "-m", "epc_coverage", "check", source]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writing)
    assert done.stderr == b""


def test_main_takes_paths_and_numbers(source, capsys):
    assert main(["check", source, "--robots", 1]) == 0
    assert "tb2" not in capsys.readouterr().out


def test_a_flat_battery_is_not_blamed_on_the_duration(tmp_path):
    robots = fleet_at((1, 1, 0), (3, 2, 0))
    robots[0] |= {"dock": [0.3, 2.5]}
    events = [{"time": 1, "drain": "tb1", "to": 0}]
    source = write_scenario(tmp_path, floor_plan(4, 3), robots=robots, events=events)
    said = succeed("simulate", source, "--out", tmp_path / "out", "--duration", 30, *METHOD)
    assert "The battery of tb1 ran flat" in said.err
    assert "--duration" not in said.err
