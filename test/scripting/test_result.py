"""A `Result` holds what its folder does, whoever wrote that."""

import csv
import json
import shutil

import numpy as np
import pytest
from PIL import Image
from support.cli import METHOD, contents, succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.release.interface import RELEASED
from support.shared import read_summary

import epc_coverage as epc
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.robot.messages import DRIVING, Beacon, Status

HALF_LIFE = 50


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    floor, robots = floor_plan(4, 3, walls=[(0, 2, 1, 3)]), fleet_at((1, 1), (3, 1))
    keys = {"robots": robots, "half_life": HALF_LIFE, "law": "voronoi", "planner": "bellman-ford"}
    return write_scenario(tmp_path_factory.mktemp("site"), floor, **keys)


@pytest.fixture(scope="module")
def result(source):
    return epc.simulate(source, duration=30)


def table(*paths):
    return [row for path in paths for row in csv.DictReader(path.read_text().splitlines())]


def rows_of(name, rows):
    keys = "time", "x", "y", "yaw"
    return [[float(row[key]) for key in keys] for row in rows if row["robot"] == name]


def test_the_arrays_are_the_files_with_row_0_at_the_bottom(result, tmp_path):
    rows = table(result.save(tmp_path) / "trajectories.csv")
    assert list(result.trajectories) == ["tb1", "tb2"]
    assert result.trajectories["tb2"].tolist() == rows_of("tb2", rows)
    assert result.trajectories["tb2"].shape == (121, 4)
    assert np.array_equal(result.regions[::-1], Image.open(tmp_path / "regions.png"))
    assert (result.regions[10, 10], result.regions[50, 10]) == (1, 0)
    assert np.array_equal(np.isnan(result.field()), result.regions == 0)
    assert result.extent == pytest.approx((0, 4, 0, 3))


def test_the_field_gives_the_error_that_was_scored_in_any_order_of_times(result, tmp_path):
    history = table(result.save(tmp_path) / "history.csv")
    for row in (history[-1], history[40], history[80], history[0]):
        error = np.nanmean((1 - result.field(at=float(row["time"])) / 100) ** 2)
        assert error == pytest.approx(float(row["error"]), abs=1e-12)
    assert np.array_equal(result.field(), result.field(at="0.5m"), equal_nan=True)


def test_the_field_decays_between_steps(result):
    assert np.nanmax(result.field(at=20.1)) == pytest.approx(100 * 0.5 ** (0.1 / HALF_LIFE))


@pytest.mark.parametrize("at", [-1, 31, "later", float("nan")])
def test_a_time_outside_the_run_is_refused(result, at):
    with pytest.raises(epc.InputError, match="at=: "):
        result.field(at=at)


def test_the_plot_shows_the_paths_until_its_time(result):
    figure = result.plot(at=10)
    drawn = figure.axes[0].lines[1].get_xydata()
    assert np.array_equal(drawn, result.trajectories["tb2"][:41, 1:3])
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_partition_has_regions_and_no_field(source, tmp_path):
    succeed("partition", source, *METHOD, "--out", tmp_path)
    split = epc.open_result(tmp_path)
    assert (np.unique(split.regions).tolist(), split.trajectories) == ([0, 1, 2], {})
    assert len(split.plot().axes) == 1
    with pytest.raises(epc.InputError, match="holds no run"):
        split.field()


@pytest.mark.parametrize("name", ["simulated", "recording"])
def test_what_release_0_1_0_wrote_opens_unchanged_and_is_saved_whole(name, tmp_path):
    folder = shutil.copytree(RELEASED / name, tmp_path / name)
    before, opened = contents(folder), epc.open_result(str(folder))
    rows = table(*folder.glob("trajectories.csv"), *folder.glob("trajectories/*.csv"))
    assert opened.summary == read_summary(folder)
    assert opened.trajectories["tb1"].tolist() == rows_of("tb1", rows)
    covered = (opened.field() > 0).sum() / np.isfinite(opened.field()).sum()
    assert covered == pytest.approx(opened.summary["visited"], abs=0.02)
    opened.save(folder)
    assert contents(opened.save(tmp_path / "copy")) == contents(folder) == before


def test_an_edited_recording_is_played_by_the_rules_of_each_time(tmp_path):
    sites = []
    for target in (40, 100):
        (folder := tmp_path / str(target)).mkdir()
        sites.append(make_site(folder, floor_plan(3, 2), robots=fleet_at((1, 1)), target=target))
    recording = LiveRecording(tmp_path / "live", sites[0], 0, False, 0.0)
    for time in np.arange(0.25, 6, 0.25).tolist():
        if time == 3:
            recording.apply(sites[1], time)
        recording.add(Beacon(0, time, Pose(0.5 + 0.3 * time, 1, 0), Status(DRIVING)), time)
    recording.close([None])
    opened = epc.open_result(tmp_path / "live")
    assert [np.nanmax(opened.field(at=at)) for at in (2, 5)] == pytest.approx([40, 100], rel=0.01)
    assert opened.figure("coverage", at=2).axes[0].images


def test_saving_replaces_only_a_result(result, tmp_path):
    out = shutil.copytree(RELEASED / "simulated", tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    earlier = epc.open_result(out)
    result.save(out)
    assert (read_summary(out), (out / "notes.txt").read_text()) == (result.summary, "mine")
    with pytest.raises(epc.InputError, match="another result than when it was opened"):
        earlier.field()
    live = shutil.copytree(RELEASED / "recording", tmp_path / "live")
    with pytest.raises(epc.InputError, match="folder: holds the recording of a live fleet"):
        result.save(live)
    with pytest.raises(epc.InputError, match="Name a folder that you can write"):
        result.save(out / "notes.txt")


def test_a_recording_is_not_saved_over_foreign_trajectories(tmp_path):
    (tmp_path / "trajectories").mkdir()
    with pytest.raises(epc.InputError, match="holds trajectories"):
        epc.open_result(RELEASED / "recording").save(tmp_path)


def test_a_folder_without_a_whole_result_is_refused(result, tmp_path):
    with pytest.raises(epc.InputError, match="Name a folder that epc partition"):
        epc.open_result(tmp_path)
    report = succeed("report", result.save(tmp_path), "--from", 10, "--json")
    assert "shift" in json.loads(report.out)
    with pytest.raises(epc.InputError, match="only the report of one shift"):
        epc.open_result(next((tmp_path / "shifts").iterdir()))
