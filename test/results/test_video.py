"""The replay as a video, decoded again and compared with a run whose poses are known."""

import json
import shutil
import sys

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageSequence
from support import scripted_run
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import floor_plan, write_scenario
from support.release.interface import RELEASED

import epc_coverage
from epc_coverage.results.figures import video
from epc_coverage.results.figures.field_layers import replayed_fields
from epc_coverage.results.rebuild import reporting_on

BLUE, ORANGE = (0x00, 0x72, 0xB2), (0xE6, 0x9F, 0x00)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return scripted_run.scripted_site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def out(site, tmp_path_factory):
    return scripted_run.record(site, tmp_path_factory.mktemp("run") / "out")


def run_of(folder):
    with reporting_on(folder) as stored:
        return stored.read(stored.end).run


def gif_frames(path):
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def colour_at(frame, x, y):
    """The axes are found by their frame: the longest dark lines. They span 8 m by 3 m."""
    dark = frame.max(axis=2) < 140
    top = np.flatnonzero(dark.mean(axis=1) > 0.8)[0]
    left, *_, right = np.flatnonzero(dark[top + 2 : top + 150].all(axis=0))
    scale = (right - left) / 8
    row, col = top + (scripted_run.BOTTOM + 3 - y) * scale, left + (x - scripted_run.LEFT) * scale
    return frame[round(row), round(col)].astype(int)


def test_an_mp4_of_a_shift_shows_the_robots_and_the_field_at_each_time(site, out, tmp_path):
    av = pytest.importorskip("av")
    file = tmp_path / "new" / "shift: 1.MP4"
    said = succeed("report", out, "--from", 30, "--to", 32, "--video", file, "--json")
    assert json.loads(said.out)["shift"]["from_s"] == 30
    with av.open(str(file)) as container:
        (stream,) = container.streams
        assert (stream.codec_context.name, stream.pix_fmt, stream.width) == (
            "h264",
            "yuv420p",
            1280,
        )
        frames = {frame.time: frame.to_ndarray(format="rgb24") for frame in container.decode()}
    assert list(frames) == pytest.approx(np.arange(41) / 20)
    for second in (0, 1, 2):
        frame, time = frames[second], 30 + second
        for robot, colour in enumerate((BLUE, ORANGE)):
            x, y, _ = scripted_run.pose_at(robot, time)
            assert colour_at(frame, x, y) == pytest.approx(colour, abs=25)
        levels = site.on_map(scripted_run.field_at(site, time).levels(time) / site.demand.target)
        for place in [(-1.475, 10.525), (1.525, 10.525), (1.525, 11.425)]:
            expected = matplotlib.colormaps["viridis"](
                0.1 + 0.9 * levels[site.grid.cell_at(*place)]
            )
            assert colour_at(frame, *place) == pytest.approx(255 * np.array(expected[:3]), abs=14)


def test_a_gif_needs_no_extra_and_shows_the_regions_change(out, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    shift = "report", out, "--from", 59.5, "--to", 60.5, "--layer", "regions"
    said = epc(*shift, "--video", tmp_path / "a.mp4")
    assert (said.status, 'pip install ".[video]"' in said.err, contents(tmp_path)) == (1, True, {})
    assert str(tmp_path / "a.gif") in succeed(*shift, "--video", tmp_path / "a.gif").out
    owners = [tuple(colour_at(frame, 1.5, 11.4)) for frame in gif_frames(tmp_path / "a.gif")]
    assert owners == [ORANGE] * 5 + [BLUE] * 6


def test_the_replayed_field_is_the_true_one_at_the_replays_frames(site, out):
    field = run_of(out).frames.field
    field.thin()
    times, indices = [frame.time for frame in field.frames[::4]], field.raster.shown_indices
    assert len(times) > 2
    for time, shown in zip(times, replayed_fields(site, field, times), strict=True):
        assert shown.levels == pytest.approx(
            scripted_run.field_at(site, time).levels(time)[indices], rel=1e-5
        )


@pytest.mark.parametrize("days", [1e-5, 0.01, 1, 400])
def test_the_length_is_bounded_and_the_speed_is_true(out, days):
    run = run_of(out)
    run.score.end = run.score.duration = 86400 * days
    speed, times = video.schedule(run, lap=100, rate=20)
    assert len(times) <= 30 * 20 + 1
    assert (times[0], times[-1]) == (0, 86400 * days)
    assert np.diff(times[:-1]) == pytest.approx(speed / 20)


def test_a_coarse_replay_is_shown_only_where_its_field_is_known(out):
    run = run_of(out)
    while run.frames.field.is_smooth:
        run.frames.field.thin()
    times = video.schedule(run, lap=100, rate=20)[1]
    assert sorted(set(times)) == [frame.time for frame in run.frames.field.frames]


@pytest.mark.parametrize("name", ["simulated", "recording"])
def test_results_of_release_0_1_0_from_python(name, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(video, "LONGEST_S", 0.5)
    before = contents(RELEASED / name)
    file = epc_coverage.open_result(RELEASED / name).save_video(str(tmp_path / "run.gif"))
    first, *_, last = (np.all(frame[..., :2] > 150, axis=2).sum() for frame in gif_frames(file))
    # Covered floor is yellow.
    assert last > first + 1000
    assert (contents(RELEASED / name), capfd.readouterr()) == (before, ("", ""))


def test_an_interrupted_video_leaves_the_earlier_one(out, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "a.gif").write_bytes(b"earlier")
    monkeypatch.setattr(video._Stage, "frame", interrupt)
    assert epc("report", out, "--to", 1, "--video", tmp_path / "a.gif").status == 1
    assert contents(tmp_path) == {"a.gif": b"earlier"}


def test_what_cannot_be_shown_is_refused_before_anything_is_written(tmp_path):
    source = write_scenario(tmp_path, floor_plan(2, 2))
    succeed("partition", source, *METHOD, "--out", split := tmp_path / "split")
    succeed("simulate", source, *METHOD, "--duration", 1, "--out", run := tmp_path / "run")
    shutil.rmtree(run / "region_history", ignore_errors=True)
    Image.new("L", (40, 40)).save(run / "regions.png")
    before, gif = contents(tmp_path), tmp_path / "a.gif"
    for arguments, words in [
        ((split, "--video", gif), "no run to replay"),
        ((run, "--to", 0.5, "--video", tmp_path / "a.avi"), ".mp4 or .gif"),
        ((run, "--video", gif, "--layer", "deadlines"), "no deadlines"),
        ((run, "--video", gif, "--layer", "regions"), "no regions"),
        ((run, "--video", run / "input" / "a.gif"), "a part of that result"),
        ((run, "--layer", "regions"), "without --video"),
    ]:
        assert_refused(epc("report", *arguments), words)
    with pytest.raises(epc_coverage.InputError, match="layer=: the scenario has no deadlines"):
        epc_coverage.open_result(run).save_video(gif, layer="deadlines")
    assert contents(tmp_path) == before
