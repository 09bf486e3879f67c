"""`epc compare`."""

import os
import signal
import subprocess
import sys

import pytest
from PIL import Image
from scipy import stats
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.comparisons import table
from support.floors import ROOT, fleet_at, floor_plan, write_scenario
from support.jobs import is_running
from support.plugins import offer, planner_that
from support.shared import read_summary
from support.waiting import wait_until

SHORT = "--robots", 2, "--duration", 15


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path, floor_plan(3, 2), law="voronoi")


def test_each_row_is_what_simulate_gives_and_the_intervals_are_of_the_rows(scenario, tmp_path):
    out, flags = tmp_path / "out", ("--planner", "bellman-ford", "--seed", 7, "--seeds", 2)
    succeed("simulate", scenario, "--out", out, *METHOD, *SHORT, "--seed", 8)
    said = succeed("compare", scenario, "--out", out, "--laws", "balanced,voronoi", *flags, *SHORT)
    rows, summary = table(out), read_summary(out)
    assert [row["law"][0] + row["seed"] for row in rows] == ["b7", "b8", "v7", "v8"]
    for figure in ("error", "visited", "spread", "efficiency", "rounds"):
        assert float(rows[3][figure]) == summary[figure]
    assert len({row["error"] for row in rows}) == 4
    with Image.open(out / "compare.png") as plot:
        assert plot.width > 600
    errors = [float(row["error"]) for row in rows]
    intervals = [row for row in table(out, "compare_intervals.csv") if row["figure"] == "error"]
    assert [(row["law"], row["minus_law"], row["method"]) for row in intervals] == [
        ("balanced", "", "t"),
        ("voronoi", "", "t"),
        ("voronoi", "balanced", "paired t"),
    ]
    tests = [stats.ttest_1samp(errors[k : k + 2], 0) for k in (0, 2)]
    for row, test in zip(intervals, [*tests, stats.ttest_rel(errors[2:], errors[:2])], strict=True):
        low, high = test.confidence_interval(0.95)
        assert (float(row["low"]), float(row["high"])) == pytest.approx((low, high))
        assert f"{(low + high) / 2:.4f} ± {(high - low) / 2:.4f}" in said.out
    assert "95% confidence intervals (Student's t" in said.out


@pytest.mark.slow
def test_failed_runs_lose_no_others_and_names_stay_text(monkeypatch, scenario, tmp_path):
    planners = {
        "@raises$^$": "raise ValueError('a,\\n\"b\"')",
        "dies": "os.kill(os.getpid(), signal.SIGKILL)",
        "+idles": "print('noise'); return []",
    }
    for number, (name, body) in enumerate(planners.items()):
        offer(
            monkeypatch, tmp_path, planner_that(body), planners={name: "Mine"}, package=f"p{number}"
        )
    flags = "--out", tmp_path / "out", "--seeds", 1, *SHORT
    said = epc("compare", scenario, *flags, "--planners", *planners)
    assert (said.status, "2 of 3 runs failed" in said.err) == (1, True)
    raises, dies, idles = table(tmp_path / "out")
    assert (raises["planner"], idles["planner"]) == ("'@raises$^$", "'+idles")
    assert 'ValueError: a, "b"' in raises["failure"]
    assert ("Killed" in dies["failure"], dies["error"]) == (True, "")
    assert (idles["failure"], float(idles["error"])) == ("", pytest.approx(1))
    before = contents(tmp_path / "out")
    assert epc("compare", scenario, *flags, "--planners", "dies").status == 1
    assert contents(tmp_path / "out") == before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("ctrl_c", [True, False], ids=["Ctrl-C", "killed"])
@pytest.mark.slow
def test_it_leaves_no_process_behind(monkeypatch, scenario, tmp_path, ctrl_c):
    (pids := tmp_path / "pids").mkdir()
    body = f"open(f'{pids}/{{os.getpid()}}', 'w').close(); time.sleep(600)"
    offer(monkeypatch, tmp_path, planner_that(body), planners={"hangs": "Mine"})
    flags = ["--out", tmp_path / "out", "--planners", "hangs", "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "epc_coverage", "compare", scenario, *flags],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as parent:
        try:
            wait_until(lambda: len(list(pids.iterdir())) == 2)
            if ctrl_c:
                os.killpg(parent.pid, signal.SIGINT)
                assert "Traceback" not in parent.communicate(timeout=120)[1]
                assert (parent.returncode, (tmp_path / "out").exists()) == (1, False)
        finally:
            parent.kill()
    wait_until(lambda: not any(is_running(pid.name) for pid in pids.iterdir()))


def test_seeds_that_change_nothing_are_not_run(tmp_path):
    scenario = write_scenario(tmp_path, floor_plan(3, 2), robots=fleet_at((1, 1)))
    said = succeed("compare", scenario, "--out", tmp_path, *METHOD, "--duration", 5)
    assert "Only the first is run" in said.err
    assert len(table(tmp_path)) == 1


def test_bad_input_is_refused_before_any_run(scenario, tmp_path):
    out = "--out", tmp_path
    assert_refused(epc("compare", scenario, *out, "--laws", "voronoi,wieghts"), "'weights'")
    assert_refused(epc("compare", scenario, *out, "--seeds", 0), "--seeds")
    assert_refused(epc("compare", scenario, *out, "--robots", 99), "do not fit")
    assert_refused(epc("compare", scenario, "--out", scenario), "--out")
    (tmp_path / "compare.csv").write_text("mine")
    assert_refused(epc("compare", scenario, *out), "did not write")
    assert (tmp_path / "compare.csv").read_text() == "mine"
    (tmp_path / "compare.csv").rename(tmp_path / "compare_intervals.csv")
    assert_refused(epc("compare", scenario, *out), "compare_intervals.csv", "did not write")


def test_a_plug_ins_chance_follows_the_seed(tmp_path, monkeypatch):
    code = planner_that("return [np.add(start[:2], np.random.uniform(-0.02, 0.03, 2))]")
    offer(monkeypatch, tmp_path, f"print('loading')\n{code}", planners={"mine": "Mine"})
    scenario = write_scenario(tmp_path, floor_plan(3, 2), robots=fleet_at((1, 1)), planner="mine")
    assert succeed("check", scenario, "--json").out.startswith("{")
    errors = []
    for _ in range(2):
        succeed("compare", scenario, "--out", tmp_path / "out", "--planner", "mine", *SHORT[2:])
        errors.append([row["error"] for row in table(tmp_path / "out")])
    assert errors[0] == errors[1]
    assert len(set(errors[0])) == 3


def test_a_row_says_who_was_away_at_the_end(tmp_path):
    events = [{"time": 1, "drain": "tb1", "to": 0}]
    robots = fleet_at((1, 1), dock=[0.3, 0.3])
    scenario = write_scenario(tmp_path, floor_plan(3, 2), robots=robots, events=events)
    succeed("compare", scenario, "--out", tmp_path / "out", *METHOD, *SHORT[2:])
    assert "shared without tb1 (failed)" in table(tmp_path / "out")[0]["warnings"]
