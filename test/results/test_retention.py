"""A recording that deletes its old days, against the same recording kept whole."""

import json
import os
import shutil
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
from support.cli import assert_refused, contents, epc, succeed
from support.floors import fleet_at, floor_plan, make_site
from support.regions import split
from support.shared import read_summary

from epc_coverage import InputError, open_result
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording import retention
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.results.recording.live_folder import keeping_days
from epc_coverage.robot.messages import DRIVING, Beacon, Status

DAY, NOON = 86400, datetime(2031, 3, 1, 12, tzinfo=timezone.utc).timestamp()
# The midnight that begins the third day, and the last row, just after noon on the fourth.
CUT, END = 1.5 * DAY, 3 * DAY + 10
FIGURES = "duration_s", "visited", "error", "on_time", "mean_wait_s", "straight_share"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    keys = {"half_life": "2d", "every": "60h", "robots": fleet_at((1, 1), (2, 1))}
    return make_site(tmp_path_factory.mktemp("site"), floor_plan(3, 3), law="voronoi", **keys)


def work(recording, day):
    """Ten seconds at noon, on a lane of that day's own. The second robot is stuck meanwhile."""
    for time in (np.arange(1, 41) * 0.25).tolist():
        now = day * DAY + time
        pose = Pose(0.5 + 0.2 * time, 0.5 + 0.4 * day, 0.0 if day else time)
        recording.add(Beacon(0, now, pose, Status(DRIVING)), NOON + now)
        state = "stuck" if time < 4 else "paused"
        recording.add(Beacon(1, now, Pose(2.5, 2.6, 0.0), Status(state)), NOON + now)


@pytest.fixture(scope="module")
def original(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original") / "out"
    recording, (first, second) = LiveRecording(folder, site, 0, False, NOON), split(site)
    for day in range(4):
        work(recording, day)
        recording.refresh([second, first] if day % 2 else [first, second])
        recording.delete_old_days()
    recording.close([None, None])
    return folder


@pytest.fixture
def whole(original, tmp_path):
    return shutil.copytree(original, tmp_path / "whole")


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def reopen(folder, site, keep=DAY):
    site = replace(site, scenario=replace(site.scenario, keep_recordings=keep))
    return LiveRecording(folder, site, 0, False, NOON + END)


def turns(recording, count=5):
    for _ in range(count):
        recording.delete_old_days()


def trim(folder, site, keep=DAY):
    recording = reopen(folder, site, keep)
    turns(recording)
    recording.close([None, None])


def days(folder):
    return sorted(int(path.stem[-2:]) for path in (folder / "trajectories").iterdir())


def report(folder, *flags):
    return json.loads(succeed("report", folder, "--json", *flags).out)


def figures(summary, keys=FIGURES):
    return {key: summary[key] for key in keys}


@pytest.mark.parametrize(
    ("keep", "left"),
    [(np.inf, [1, 2, 3, 4]), (END - CUT + 1, [2, 3, 4]), (END - CUT, [3, 4]), (1, [4])],
)
def test_a_day_goes_once_all_of_it_is_too_old(out, site, keep, left):
    trim(out, site, keep)
    assert days(out) == left
    assert read_summary(out).get("kept_from") == (
        None if 1 in left else f"2031-03-0{left[0]}T00:00:00Z"
    )


def test_the_last_day_of_a_silent_fleet_stays(out, site):
    recording = reopen(out, site)
    recording.advance(NOON + 100 * DAY)
    turns(recording)
    recording.close([None, None])
    assert (days(out), report(out)["kept_from_s"]) == ([4], CUT + DAY)


def test_old_incidents_and_regions_go_and_the_users_files_stay(out, whole, site):
    mine = [out / name / "notes.txt" for name in ("", "trajectories", "region_history")]
    for path in mine:
        path.write_text("mine")
    trim(out, site)
    every, kept = open_result(whole).incidents, open_result(out).incidents
    assert kept == [row for row in every if row["end"] is None or row["end"] >= CUT]
    assert min(row["time"] for row in kept) < CUT
    assert (read_summary(whole)["incidents"]["stuck"], read_summary(out)["incidents"]["stuck"]) == (
        4,
        2,
    )
    assert read_summary(out)["incidents"] == report(out)["incidents"]
    names = [
        sorted(path.name for path in each.glob("region_history/*.png")) for each in (whole, out)
    ]
    assert names[1] == names[0][1:]
    assert all(path.exists() for path in mine)


def test_the_kept_days_are_scored_as_if_nothing_were_gone(out, whole, site):
    trim(out, site)
    expected, keys = report(whole, "--from", CUT), (*FIGURES, "longest_gap_s", "incidents")
    cut_short = report(out, "--from", "1h")
    assert figures(cut_short, keys) == figures(expected, keys)
    assert "holds only 2031-03-03T00:00:00Z to" in cut_short["warnings"][-1]
    assert_refused(epc("report", out, "--to", "1d"), "within 2031-03-03T00:00:00Z")
    assert figures(report(out)) == pytest.approx(figures(expected), rel=0.005)
    assert "kept from     2031-03-03" in succeed("report", out).out
    assert "kept, from 2031-03-03T00:00:00Z" in (out / "report.html").read_text()


@pytest.mark.parametrize("checkpoint", ["running", "current", "of a deleted day", "none"])
def test_the_recorders_figures_are_the_reports(site, tmp_path, checkpoint):
    out = tmp_path / "out"
    site = replace(site, scenario=replace(site.scenario, keep_recordings=DAY))
    recording, saved = LiveRecording(out, site, 0, False, NOON), []
    for day in range(4):
        work(recording, day)
        recording.refresh([None, None])
        turns(recording)
        saved += [path.read_bytes() for path in out.glob(".checkpoint.npz")]
    recording.close([None, None])
    if checkpoint == "none":
        (out / ".checkpoint.npz").unlink()
    elif checkpoint == "of a deleted day":
        (out / ".checkpoint.npz").write_bytes(saved[0])
    if checkpoint != "running":
        trim(out, site, np.inf)
    running = read_summary(out)
    assert (running["kept_from_s"], running["duration_s"]) == (CUT, END - CUT)
    assert figures(running) == pytest.approx(figures(report(out)), rel=0.01)


def test_a_script_gets_the_same_field_and_is_told_what_is_gone(out, whole, site, tmp_path):
    opened_before = open_result(out)
    trim(out, site)
    expected = open_result(whole)
    for result in (opened_before, open_result(open_result(out).save(tmp_path / "copy"))):
        for time in (END, CUT):
            assert np.allclose(result.field(time), expected.field(time), equal_nan=True)
        assert len(result.trajectories["tb1"]) == 80
        with pytest.raises(InputError, match="kept from 129600 s"):
            result.field("1d")


def test_a_recorder_may_be_killed_at_any_change_to_the_folder(whole, site, tmp_path, monkeypatch):
    field = open_result(whole).field()
    trim(finished := shutil.copytree(whole, tmp_path / "finished"), site)
    # A copy at every rename and deletion is what kill -9 would have left there.
    copies, recording = [], reopen(whole, site)

    def copying(change):
        def changed(*arguments, **keywords):
            copies.append(shutil.copytree(whole, tmp_path / str(len(copies))))
            return change(*arguments, **keywords)

        return changed

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, copying(getattr(Path, name)))
        turns(recording)
    recording.close([None, None])
    assert {len(days(copy)) for copy in copies} == {4, 3, 2}
    for copy in copies:
        assert np.allclose(open_result(copy).field(), field, equal_nan=True)
        trim(copy, site)
        assert contents(copy).keys() == contents(finished).keys()
        assert (copy / "incidents.csv").read_text() == (finished / "incidents.csv").read_text()
        assert read_summary(copy) == read_summary(finished)


def test_a_long_day_takes_several_turns_and_none_goes_under_a_reader(out, whole, site, monkeypatch):
    monkeypatch.setattr(retention, "_ROWS_PER_TURN", 30)
    recording = reopen(out, site)
    turns(recording, 2)
    assert days(out) == [1, 2, 3, 4]
    with keeping_days(out):
        turns(recording)
        assert days(out) == [1, 2, 3, 4]
    turns(recording)
    assert report(out)["kept_from_s"] == CUT
    recording.close([None, None])
    assert np.allclose(open_result(out).field(), open_result(whole).field(), equal_nan=True)


def test_a_damaged_day_goes_too(out, site):
    (out / "trajectories" / "2031-03-01.csv").write_text("time,robot\n1,nobody\n")
    trim(out, site)
    assert days(out) == [3, 4]


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: os.truncate(path, 99)])
def test_without_what_the_deleted_days_left_no_figure_is_made_up(out, site, harm):
    trim(out, site)
    harm(out / "deleted_days.npz")
    before = contents(out)
    assert_refused(epc("report", out), "deleted_days.npz")
    with pytest.raises(InputError, match="deleted_days"):
        reopen(out, site)
    assert contents(out) == before
