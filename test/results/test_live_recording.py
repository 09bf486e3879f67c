import csv
import gc
import tracemalloc
from datetime import datetime, timezone

import numpy as np
import pytest
from PIL import Image
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import floor_plan, write_scenario
from support.oracles import centres
from support.regions import split
from support.shared import read_summary

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording.day_files import DayFiles
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.results.scoring.score import Score
from epc_coverage.robot.messages import DRIVING, PAUSED, Beacon, Status
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.region import owner_image

BEFORE_MIDNIGHT = datetime(2031, 3, 4, 23, 59, 30, tzinfo=timezone.utc).timestamp()
NO_REGIONS = [None, None]


def site_in(folder, plan=None, **keys):
    """As a lab has it: no robot has a start."""
    folder.mkdir(exist_ok=True)
    keys = {"robots": [{"name": "a"}, {"name": "b"}], "half_life": 60, "every": 20} | keys
    plan = floor_plan(4, 3) if plan is None else plan
    return build_site(read_scenario(write_scenario(folder, plan, law="voronoi", **keys)))


@pytest.fixture
def site(tmp_path):
    return site_in(tmp_path)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def open_at(out, site, seconds=0.0):
    return LiveRecording(out, site, 0, False, BEFORE_MIDNIGHT + seconds)


def drive(recording, start, end, state=DRIVING):
    """Two circles at 0.3 m/s. The second robot's clock is an hour off."""
    for time in np.arange(start, end, 0.2) + 0.2:
        for robot in (0, 1):
            angle = 0.3 * time / 0.6
            pose = Pose(1 + 2 * robot + 0.6 * np.cos(angle), 1.5 + 0.6 * np.sin(angle), 0.0)
            beacon = Beacon(robot, time + 3600 * robot, pose, Status(state))
            recording.add(beacon, BEFORE_MIDNIGHT + time)


def kill(recording):
    recording._lock.close()


def rows_in(out):
    days = sorted((out / "trajectories").iterdir())
    return [row for day in days for row in csv.DictReader(day.read_text().splitlines())]


def test_rows_have_the_recorders_time_and_a_file_a_day(out, site):
    recording = open_at(out, site)
    drive(recording, 0, 60)
    recording.close(NO_REGIONS)
    days = sorted(path.name for path in (out / "trajectories").iterdir())
    assert days == ["2031-03-04.csv", "2031-03-05.csv"]
    times = [float(row["time"]) for row in rows_in(out)]
    assert times == pytest.approx(np.repeat(np.arange(1, 301) * 0.2, 2))
    summary = read_summary(out)
    assert (summary["started_at"], summary["duration_s"]) == ("2031-03-04T23:59:30Z", 60)
    assert summary["pose_source"] == "localisation"
    cells = centres(site.coverable)
    off_ring = np.min([abs(np.hypot(*(cells - (x, 1.5)).T) - 0.6) for x in (1, 3)], axis=0)
    # Between two rows, the chord leaves the circle by less than a millimetre.
    assert np.mean(off_ring <= 0.185) <= summary["visited"] <= np.mean(off_ring <= 0.187)


def test_a_gap_a_pause_and_a_repeated_beacon_earn_nothing(out, site):
    recording = open_at(out, site)
    heard_and_sent = (1, 1), (1.1, 1), (3, 3), (3.2, 9), (3.4, 9.2)
    for (now, stamp), state in zip(heard_and_sent, [DRIVING] * 4 + [PAUSED], strict=True):
        recording.add(Beacon(0, stamp, Pose(1, 1, 0), Status(state)), BEFORE_MIDNIGHT + now)
    recording.close(NO_REGIONS)
    assert [row["covering"] for row in rows_in(out)] == ["0"] * 4
    assert read_summary(out)["visited"] == 0


@pytest.mark.parametrize("torn", [b"", b"40.2,a,1.2", b"\0" * 5000])
@pytest.mark.parametrize("checkpoint", ["none", "older", "damaged"])
def test_a_killed_recorder_is_carried_on_and_scores_as_the_report_does(out, site, torn, checkpoint):
    recording = open_at(out, site)
    drive(recording, 0, 5)
    if checkpoint != "none":
        recording.close(NO_REGIONS)
        recording = open_at(out, site, 5)
    drive(recording, 5, 40)
    recording.flush()
    kill(recording)
    if checkpoint == "damaged":
        (out / ".checkpoint.npz").write_bytes((out / ".checkpoint.npz").read_bytes()[:999])
    with (out / "trajectories" / "2031-03-05.csv").open("ab") as file:
        file.write(torn)
    recording = open_at(out, site, 100)
    drive(recording, 100, 104)
    recording.close(NO_REGIONS)
    assert len(rows_in(out)) == 2 * 5 * 44
    if not torn:
        running = read_summary(out)
        succeed("report", out)
        replayed = read_summary(out)
        for key in ("duration_s", "visited", "error", "on_time"):
            assert running[key] == pytest.approx(replayed[key], abs=0.005), key
        assert replayed["robots"][0]["distance_m"] == pytest.approx(0.3 * 44, abs=0.2)


def test_a_clock_that_was_set_back_keeps_the_rows_in_order(out, site):
    for start in (50, 0):
        recording = open_at(out, site)
        drive(recording, start, start + 2)
        recording.close(NO_REGIONS)
    times = [float(row["time"]) for row in rows_in(out)]
    assert times == sorted(times)
    assert (len(times), times[20] - times[19] > 1) == (40, True)


def test_a_report_is_built_while_the_recorder_runs(out, site):
    recording = open_at(out, site)
    assert "visited" not in succeed("report", out).out
    drive(recording, 0, 10)
    recording.refresh(split(site.with_starts(0)))
    with (out / "trajectories" / "2031-03-04.csv").open("a") as file:
        file.write("10.2,a,")
    summary = read_summary(out)
    assert "visited" in succeed("report", out).out
    assert "Error over time" in (out / "report.html").read_text()
    assert (out / "history.csv").read_text().splitlines()[-1].startswith("10.0,")
    assert read_summary(out) == summary
    recording.close(NO_REGIONS)


def test_regions_are_current_and_outlast_a_restart(out, site):
    outcomes = split(site.with_starts(0))
    recording = open_at(out, site)
    recording.refresh([outcomes[0], None])
    assert (read_summary(out)["spread"], read_summary(out)["disconnected"]) == (0, 0)
    recording.close(outcomes)
    open_at(out, site).close(NO_REGIONS)
    expected = owner_image(site, [outcome.region for outcome in outcomes])
    assert np.array_equal(np.asarray(Image.open(out / "regions.png"))[::-1], expected)


def test_neither_recording_nor_replay_needs_more_memory_for_a_longer_run(out, site):
    recording = open_at(out, site)
    days = DayFiles(out, ["a", "b"], datetime.fromtimestamp(BEFORE_MIDNIGHT, timezone.utc))
    # Late enough for the running figures to have all the samples that they keep.
    drive(recording, 0, 1)
    drive(recording, 70_000, 70_001)
    score, used = Score(site, 10**8), []
    tracemalloc.start()
    try:
        for start, end in ((70_001, 70_205), (70_205, 70_615)):
            drive(recording, start, end)
            recording.flush()
            for row in days.read(start, end):
                score.add(row)
            gc.collect()
            # Threads that earlier tests left behind allocate too.
            ours = [tracemalloc.Filter(True, f"*/epc_coverage/{p}/*") for p in ("report", "robot")]
            used.append(sum(t.size for t in tracemalloc.take_snapshot().filter_traces(ours).traces))
    finally:
        tracemalloc.stop()
    recording.close(NO_REGIONS)
    # Less than two numbers for each of the 4100 rows.
    assert used[1] - used[0] < 4100 * 16


def assert_refused_untouched(out, site, words, simulated=False):
    before = contents(out)
    with pytest.raises(InputError, match=words):
        LiveRecording(out, site, 0, simulated, BEFORE_MIDNIGHT)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["thesis.tex", "summary.json", "regions.png"])
def test_a_folder_with_the_users_files_is_refused(out, site, name):
    out.mkdir()
    (out / name).write_text("mine")
    assert_refused_untouched(out, site, name)
    assert_refused_untouched(out / name, site, "cannot be used")


def test_simulations_and_recordings_never_replace_each_other(tmp_path, out, site):
    simulate = "simulate", site.scenario.source, *METHOD, "--duration", 1, "--out"
    succeed(*simulate, tmp_path / "simulated")
    assert_refused_untouched(tmp_path / "simulated", site, "simulation")
    open_at(out, site).close(NO_REGIONS)
    before = contents(out)
    assert_refused(epc(*simulate, out), "live fleet")
    assert contents(out) == before
    assert_refused_untouched(out, site, "simulated time", simulated=True)


def test_another_site_or_recorder_is_refused_but_a_new_port_is_not(tmp_path, out, site):
    recording = open_at(out, site)
    assert_refused_untouched(out, site, "already")
    recording.close(NO_REGIONS)
    other = tmp_path / "other"
    elsewhere = floor_plan(6, 6, free=[(1, 1, 5, 5)])
    assert_refused_untouched(out, site_in(other, elsewhere), "another frame")
    assert_refused_untouched(out, site_in(other, robots=[{"name": "a"}]), "another fleet")
    (out / "notes.txt").write_text("mine")
    robots = [{"name": "a", "base_port": "/dev/ttyUSB0", "start": [1, 1, 0]}, {"name": "b"}]
    open_at(out, site_in(other, robots=robots)).close(NO_REGIONS)
    assert (out / "notes.txt").read_text() == "mine"


def test_a_damaged_row_is_named(out, site):
    recording = open_at(out, site)
    drive(recording, 0, 2)
    recording.close(NO_REGIONS)
    day = out / "trajectories" / "2031-03-04.csv"
    day.write_text(day.read_text().replace("0.4,a", "0.4,z"))
    assert_refused(epc("report", out), "2031-03-04.csv: line 4")


def incidents_in(out):
    rows = csv.DictReader((out / "incidents.csv").read_text().splitlines())
    return [(row["robot"], row["code"], row["time"], row["end"]) for row in rows]


def test_an_open_incident_outlasts_its_recorder(out, site):
    recording = open_at(out, site)
    assert incidents_in(out) == []
    drive(recording, 0, 4)
    drive(recording, 4, 8, "stuck")
    recording.flush()
    kill(recording)
    assert incidents_in(out) == [("a", "stuck", "4.2", ""), ("b", "stuck", "4.2", "")]
    recording = open_at(out, site, 30)
    drive(recording, 30, 34, "stuck")
    drive(recording, 34, 40)
    recording.close(NO_REGIONS)
    assert incidents_in(out) == [("a", "stuck", "4.2", "34.2"), ("b", "stuck", "4.2", "34.2")]
    assert read_summary(out)["incidents"]["stuck"] == 2


def test_a_fleet_that_falls_silent_is_recorded_and_reported(out, site):
    recording = open_at(out, site)
    drive(recording, 0, 4)
    for seconds in range(4, 80, 2):
        recording.advance(BEFORE_MIDNIGHT + seconds)
    recording.close(NO_REGIONS)
    silent = [(name, "silent", "4.0", "") for name in "ab"]
    assert incidents_in(out) == [*silent, ("", "nobody_works", "8.0", "")]
    assert "2 silent, 1 nobody works" in succeed("report", out).out
    assert (
        f"{datetime.fromtimestamp(BEFORE_MIDNIGHT + 4):%H:%M:%S}"
        in (out / "report.html").read_text()
    )
