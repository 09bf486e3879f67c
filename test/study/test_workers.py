"""Jobs in processes of their own, on this computer."""

import multiprocessing
import os
import signal
import sys
import tempfile
from dataclasses import replace

import pytest
from support.floors import ROOT, floor_plan, write_scenario
from support.jobs import is_running, jobs_that, tries_of
from support.waiting import wait_until

from epc_coverage.scenario.bundle import pack, unpack
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.study.job import Failure
from epc_coverage.study.workers import study_workers


@pytest.fixture
def scenario(tmp_path):
    return read_scenario(write_scenario(tmp_path, floor_plan(3, 2)))


@pytest.mark.slow
def test_a_job_that_fails_costs_only_itself(scenario, tmp_path):
    doings = "dies", "first", "exits", "refuses", "dies once"
    with study_workers(2) as workers:
        jobs = jobs_that(workers, scenario, tmp_path, *doings)
        dies, first, exits, refuses, second = (workers.result(job, jobs) for job in jobs)
    assert "Killed" in dies.reason
    assert "status 3" in exits.reason
    assert refuses == Failure("site.yaml: law: is unknown. Name another.")
    assert len({first["pid"], second["pid"], os.getpid()}) == 3
    assert [len(tries_of(tmp_path, does)) for does in doings] == [3, 1, 3, 1, 2]


def test_work_that_is_no_longer_wanted_is_given_up(scenario, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = set(multiprocessing.active_children())
    with study_workers(2) as workers:
        *jobs, hangs = jobs_that(workers, scenario, tmp_path, "first", "second", "third", "hangs")
        workers.result(jobs[0], [hangs])
        wait_until(lambda: tries_of(tmp_path, "hangs"))
        workers.result(jobs[1])
        assert not is_running(*tries_of(tmp_path, "hangs"))
        workers.result(jobs[2], [hangs])
    assert set(multiprocessing.active_children()) <= before
    assert not list(scratch.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_ctrl_c_during_a_fork_waits_until_the_process_can_be_ended(scenario, tmp_path, monkeypatch):
    fork, children = os.fork, []

    def interrupted_fork():
        if pid := fork():
            children.append(pid)
            signal.raise_signal(signal.SIGINT)
        return pid

    monkeypatch.setattr(os, "fork", interrupted_fork)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), study_workers() as workers:
            workers.result(*jobs_that(workers, scenario, tmp_path, "hangs"))
    finally:
        signal.signal(signal.SIGINT, before)
    with pytest.raises(ProcessLookupError):
        os.kill(children[0], 0)


@pytest.mark.parametrize("name", ["clinic", "demo", "paper_experiment"])
def test_a_job_gets_the_scenario_that_the_study_made(tmp_path, name):
    made = read_scenario(ROOT / "config" / f"{name}.yaml").with_fleet_size(5)
    made = made.with_conditions("realistic").with_start("2031-03-03T18:00")
    got = unpack(pack(made), tmp_path, made.source)
    assert replace(got, map=made.map) == replace(made, half_life=got.half_life)
    assert made.decay or got.half_life == made.half_life
