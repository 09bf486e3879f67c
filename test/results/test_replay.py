import json
import shutil

import numpy as np
import pytest
from scipy.integrate import quad
from support import scripted_run
from support.cli import assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, make_site
from support.shared import read_summary

from epc_coverage.coverage.error import least_error
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.page import writer
from epc_coverage.results.page.charts import charts
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.results.region_files import RegionHistory
from epc_coverage.results.replay import field_frames, robot_frames
from epc_coverage.results.replay.frames import ReplayFrames
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.worst_spots import worst_spots
from epc_coverage.world.region import owner_image


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return scripted_run.scripted_site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def original(site, tmp_path_factory):
    return scripted_run.record(site, tmp_path_factory.mktemp("run") / "out")


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def frames_of(site):
    frames = ReplayFrames(site, scripted_run.END)
    for tick in scripted_run.ticks():
        for beacon in tick:
            frames.add(beacon)
    frames.finish()
    return frames


def images(site):
    return [
        owner_image(site, [o and o.region for o in split]) for split in scripted_run.splits(site)
    ]


def test_the_frames_keep_within_their_bounds(site, monkeypatch):
    monkeypatch.setattr(field_frames, "_MOST_VISITS", 6000)
    monkeypatch.setattr(robot_frames, "_MOST_POSES", 40)
    frames = frames_of(site)
    assert sum(frame.pixels.size for frame in frames.field.frames) <= 6000
    assert (frames.field.frames[0].time, frames.field.frames[-1].time) == (0, scripted_run.END)
    expected = [scripted_run.pose_at(1, time).x for time in range(0, 101, 5)]
    assert frames.robots.tracks()[0, 1] == pytest.approx(expected)


def test_the_page_shrinks_to_its_budget(out, monkeypatch):
    page = out / "report.html"
    monkeypatch.setattr(writer, "_RESERVED_BYTES", 2500)
    monkeypatch.setattr(writer, "MOST_BYTES", budget := page.stat().st_size - 1500)
    succeed("report", out)
    assert page.stat().st_size <= budget


@pytest.mark.parametrize("most", [50, 700, 10**6])
def test_a_pixel_stands_for_a_cell_inside_it(site, most):
    raster = Raster(site, most)
    pixels = np.transpose(np.divmod(site.cells, site.grid.shape[1])) // raster.stride
    assert np.array_equal(pixels[raster.shown_indices], np.unique(pixels, axis=0))
    assert min(most / 3, site.cells.size) <= raster.shown_indices.size <= most


def test_regions_are_recorded_as_they_change(site, out, tmp_path):
    live, splits = LiveRecording(tmp_path / "live", site, 0, False, 0.0), scripted_run.splits(site)
    for tick in scripted_run.ticks():
        live.add(tick[0], now := tick[0].stamp)
        if now % 20 == 0:
            live.refresh(scripted_run.splits(site)[now >= scripted_run.FAILS_AT])
    live.close(splits[1])
    for folder in (out, tmp_path / "live"):
        history = RegionHistory(folder, site)
        assert history.times == [0, 60]
        assert np.array_equal([history.owners_at(time) for time in (59.9, 60)], images(site))


def test_a_shift_has_the_regions_of_its_own_end(out):
    early = json.loads(succeed("report", out, "--to", 50, "--json").out)
    assert [robot["workload_share"] > 0.3 for robot in early["robots"]] == [True, True]
    assert read_summary(out)["robots"][1]["area_m2"] == 0


def test_a_folder_without_a_history_opens_and_says_so(out):
    words = "earlier ones were not recorded"
    assert words not in (out / "report.html").read_text(encoding="utf-8")
    shutil.rmtree(out / "region_history")
    succeed("report", out)
    assert words in (out / "report.html").read_text(encoding="utf-8")


def test_a_damaged_history_is_named(out):
    (first := min((out / "region_history").iterdir())).write_bytes(b"")
    assert_refused(epc("report", out), first)


@pytest.mark.parametrize("half_life", [5, 100, 3600])
def test_the_physical_limit_of_an_even_floor_is_one_visit_a_lap(tmp_path, half_life):
    site = make_site(tmp_path, floor_plan(2, 1), half_life=half_life, robots=fleet_at((1, 0.5)))
    held = quad(lambda share: (1 - 0.5 ** (share * site.ideal_lap / half_life)) ** 2, 0, 1)[0]
    assert least_error(site, site.scenario.sweep_rate) == pytest.approx(held, rel=2e-3)


def test_the_curves_lie_on_their_axes(site):
    score = frames_of(site).score
    drawn = charts(score, 0.25, None)
    (place, label), (minute, when) = drawn["error_ticks"][-1], drawn["time_ticks"][3]
    assert (minute, when) == (60, "60 s")
    for key, expected in (("error", [sample.error for sample in score.history]), ("limit", 0.25)):
        x, y = np.array([point.split(",") for point in drawn[key].split()], float).T
        assert x == pytest.approx([sample.time for sample in score.history], abs=0.01)
        assert (100 - y) * float(label) / place == pytest.approx(expected, abs=1e-3)


def test_the_worst_spots_are_patches_that_matter(tmp_path, monkeypatch):
    def square(name, x, y, **keys):
        return {"name": name, "polygon": [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]], **keys}

    zones = [square("bad", 5, 1), square("minor", 1, 1, importance=0.3)]
    site = make_site(tmp_path, floor_plan(12, 3), zones=zones, robots=fleet_at((1, 1)))
    x, y = site.grid.centres(*np.nonzero(site.coverable)).T
    errors = np.select(
        [(x // 1 == col) & (y // 1 == 1) for col in (1, 5, 6)] + [(x > 9) & (y < 0.15)],
        [1, 0.6, 0.5, 1],
    )
    score = Score(site, 10)
    score.finish()
    monkeypatch.setattr(score, "cell_errors", lambda: errors)
    first, second, *slivers = worst_spots(site, site.coverable.astype(int), score)
    assert (first["x"], first["y"], second["x"]) == pytest.approx((5.5, 1.5, 1.5), abs=0.03)
    assert (first["zone"], first["robot"], second["zone"]) == ("bad", "tb1", "minor")
    assert {(spot["zone"], spot["y"] < 0.15) for spot in slivers} == {(None, True)}
