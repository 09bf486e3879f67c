"""An interrupted study resumes, and never with stale figures."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from support.cli import METHOD, epc, succeed
from support.comparisons import figures
from support.floors import ROOT, fleet_at, floor_plan, write_map, write_scenario
from support.jobs import jobs_that, tries_of
from support.plugins import offer, planner_that
from support.waiting import wait_until

from epc_coverage.cli import size as size_command
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.study import software, trial
from epc_coverage.study.software import Needs, software_for
from epc_coverage.study.workers import study_workers


@pytest.fixture
def scenario(tmp_path):
    return read_scenario(write_scenario(tmp_path, floor_plan(3, 2)))


def is_run_again(scenario, notes, tell=print):
    """In a study of one job, which is interrupted once that has finished."""
    before = tries_of(notes, "it")
    with contextlib.suppress(KeyboardInterrupt), study_workers(tell=tell) as workers:
        result = workers.result(*jobs_that(workers, scenario, notes, "it"))
        raise KeyboardInterrupt
    assert result["margin"] == scenario.margin
    return tries_of(notes, "it") != before


@contextlib.contextmanager
def clocks_of(zone):
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", zone)
            time.tzset()
            yield
    finally:
        time.tzset()


def test_a_kept_run_serves_only_the_same_input_and_software(scenario, tmp_path, monkeypatch):
    assert is_run_again(scenario, tmp_path)
    write_map(tmp_path, floor_plan(3, 2))
    assert not is_run_again(scenario, tmp_path)
    assert is_run_again(replace(scenario, margin=0.06), tmp_path)
    write_map(tmp_path, floor_plan(3, 2, walls=[(0, 0, 0.05, 0.05)]))
    assert is_run_again(scenario, tmp_path)
    monkeypatch.setattr(software.metadata, "version", lambda _: "99")
    assert is_run_again(scenario, tmp_path)


def test_a_kept_run_serves_only_the_same_plug_in(scenario, tmp_path, monkeypatch):
    code = "def later():\n    from my_helpers import speed\n"
    offer(monkeypatch, tmp_path, code, planners={"mine": "later"})
    (module,) = tmp_path.glob("methods_*/methods_*.py")
    (helpers := module.with_name("my_helpers")).mkdir()
    files = module, helpers / "__init__.py", helpers / "weights.txt"
    for file in files:
        file.touch()
    mine = replace(scenario, planner="mine")
    assert [is_run_again(mine, tmp_path) for _ in range(2)] == [True, False]
    for file in files:
        file.write_text(file.read_text() + "speed = 2\n")
        assert is_run_again(mine, tmp_path)


def test_a_run_is_not_kept_if_its_plug_in_was_edited_meanwhile(
    scenario, tmp_path, monkeypatch, runs
):
    offer(monkeypatch, tmp_path, planner_that("pass"), planners={"mine": "Mine"})
    with study_workers() as workers:
        (job,) = jobs_that(workers, replace(scenario, planner="mine"), tmp_path, "it")
        next(tmp_path.glob("methods_*/methods_*.py")).write_text("")
        workers.result(job)
        assert not runs.exists()


def test_a_computer_with_other_clock_changes_is_unfit_unless_the_site_has_a_time_zone(scenario):
    spring, here = replace(scenario, start="2031-03-29T18:00:00"), software_for({})
    scenarios = spring, replace(spring, timezone="Europe/Madrid"), scenario
    with clocks_of("CET-1CEST,M3.5.0,M10.5.0/3"):
        needs = [Needs.from_json(Needs.of(each, 86_400).as_json()) for each in scenarios]
        assert [each.unmet_by(here) for each in needs] == [None] * 3
    with clocks_of("UTC0"):
        changing, named, winter = (each.unmet_by(here) for each in needs)
    assert ("timezone" in changing, named, winter) == (True, None, None)


@pytest.mark.parametrize("damage", ["", "[]", "null", '{"result": {', {"format_version": 2}])
def test_a_damaged_or_newer_file_costs_only_its_run(scenario, tmp_path, runs, damage):
    is_run_again(scenario, tmp_path)
    (file,) = runs.iterdir()
    kept = json.loads(file.read_text())
    assert kept["format_version"] == 1
    file.write_text(json.dumps(kept | damage) if isinstance(damage, dict) else damage)
    assert is_run_again(scenario, tmp_path)


def test_a_study_that_cannot_keep_its_runs_says_so_and_goes_on(scenario, tmp_path, runs):
    runs.parent.write_text("in the way")
    said = []
    assert is_run_again(scenario, tmp_path, said.append)
    assert ["EPC_RUNS_DIR" in line for line in said] == [True]


def test_a_finished_study_deletes_its_own_runs_and_abandoned_ones(scenario, tmp_path, runs):
    is_run_again(replace(scenario, margin=0.1), tmp_path)
    (recent,) = runs.iterdir()
    for name in ("old.run.json", "notes.json"):
        (runs / name).touch()
        os.utime(runs / name, (0, 0))
    with study_workers() as workers:
        workers.result(*jobs_that(workers, scenario, tmp_path, "it"))
    assert set(runs.iterdir()) == {recent, runs / "notes.json"}


@pytest.mark.parametrize("out", [False, True], ids=["without --out", "with --out"])
def test_size_resumes_after_ctrl_c(tmp_path, monkeypatch, runs, out):
    source = write_scenario(tmp_path, floor_plan(1.5, 1.5), robots=fleet_at((0.7, 0.7)))
    command = "size", source, "--max-error", 0.9, "--duration", 8, "--json", *METHOD, "--jobs", 1
    command += ("--out", tmp_path / "fleet") if out else ("--fleet", "listed")
    rows = []

    def interrupt(row):
        rows.append(row)
        # With --out, that is after the listed fleet has been found.
        if len(rows) == 1 + out:
            raise KeyboardInterrupt
        return ""

    with monkeypatch.context() as patch:
        patch.setattr(size_command, "_progress", interrupt)
        said = epc(*command)
    assert (said.status, "same command again" in said.err) == (1, True)
    run_trial = trial.run_trial

    def only_larger_fleets(each):
        assert len(each.scenario.robots) > 1
        return run_trial(each)

    monkeypatch.setattr(trial, "run_trial", only_larger_fleets)
    said = succeed(*command)
    assert json.loads(said.out)["listed_fleet"]["sizes"] == [vars(rows[0])]
    assert ("Resuming" in said.err, (tmp_path / "fleet").exists()) == (True, out)
    assert not list(runs.iterdir())


@pytest.mark.slow
def test_compare_resumes_after_kill_9(tmp_path, monkeypatch, runs):
    (notes := tmp_path / "notes").mkdir()
    plan = (
        f"open(f'{notes}/plan.{{os.getpid()}}', 'w').close(); "
        f"time.sleep(600 * ('HANG' in os.environ and len(os.listdir('{notes}')) > 2)); "
        "return [np.add(start[:2], np.random.uniform(-0.02, 0.03, 2))]"
    )
    offer(monkeypatch, tmp_path, planner_that(plan), planners={"mine": "Mine"})
    source = write_scenario(tmp_path, floor_plan(3, 2), robots=fleet_at((1, 1)), law="voronoi")
    command = "compare", source, "--planner", "mine", "--duration", "5", "--jobs", "1", "--out"
    words = sys.executable, "-m", "epc_coverage", *command, tmp_path / "out"
    with subprocess.Popen(words, cwd=ROOT, env=os.environ | {"HANG": ""}) as process:
        try:
            wait_until(lambda: len(tries_of(notes, "plan")) == 3)
        finally:
            process.send_signal(signal.SIGKILL)
    assert (len(list(runs.iterdir())), (tmp_path / "out").exists()) == (2, False)
    succeed(*command, tmp_path / "out")
    assert len(tries_of(notes, "plan")) == 4
    succeed(*command, tmp_path / "whole")
    assert len(tries_of(notes, "plan")) == 7
    assert figures(tmp_path / "out") == figures(tmp_path / "whole")
