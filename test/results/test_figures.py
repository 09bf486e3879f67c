"""The report's plots as figures, read back from their axes, their pixels and their files."""

import base64
import csv
import io
import re
import shutil
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text
from PIL import Image
from support import eventful_run, scripted_run
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import floor_plan, write_map, write_scenario
from support.release.interface import RELEASED

import epc_coverage

NAMES = ("coverage", "deadlines", "regions", "worst_spots", "incidents", "error", "visited")
# Mathtext would refuse the first part, and a legend would skip a name that begins so.
ZONE = "_a $x^$ <b>&é"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return eventful_run.record(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def result(folder):
    return epc_coverage.open_result(folder)


def partition(folder, plan, zone=ZONE, origin=(0, 0, 0)):
    left, bottom, _ = origin
    zones = [{"name": zone, "rect": [left, bottom, left + 1, bottom + 1]}]
    source = write_scenario(folder, write_map(folder, plan, origin=origin), zones=zones)
    succeed("partition", source, "--robots", 2, *METHOD, "--out", folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    return partition(tmp_path_factory.mktemp("split"), floor_plan(3, 2))


def colours_at(figure, places):
    """From the drawn pixels, by the axes' metres."""
    figure.canvas.draw()
    x, y = figure.axes[0].transData.transform(places).astype(int).T
    return np.asarray(figure.canvas.buffer_rgba())[::-1][y, x, :3] / 255


def words_in(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def assert_words_fit(figure):
    axes = figure.axes[0]
    for axis in (axes.xaxis, axes.yaxis):
        boxes = [label.get_window_extent() for label in axis.get_ticklabels()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    drawn = figure.get_tightbbox(figure.canvas.get_renderer())
    assert all(figure.bbox_inches.contains(*corner) for corner in drawn.corners())
    assert min(text.get_fontsize() for text in figure.findobj(Text)) >= 7


@pytest.mark.parametrize("name", NAMES)
def test_a_figure_is_a_column_wide_and_its_words_fit(result, name):
    figure = result.figure(name)
    assert figure.get_figwidth() == pytest.approx(8.5 / 2.54)
    assert figure.legends
    assert_words_fit(figure)


@pytest.mark.parametrize("size", [(1.5, 25), (25, 1.5)])
def test_a_corridor_far_from_the_origin_is_to_scale_and_has_its_names(tmp_path, size):
    out = partition(tmp_path, floor_plan(*size), "z", origin=(450_000, 4_500_000, 0))
    figure = epc_coverage.open_result(out).figure("regions", width=7)
    box = figure.axes[0].get_window_extent()
    assert box.width / box.height == pytest.approx(size[0] / size[1], rel=0.01)
    assert {"tb1", "tb2", "x (m)", "y (m)"} <= set(words_in(figure))
    assert_words_fit(figure)


def test_the_coverage_map_shows_the_field_at_its_place_and_time(folder):
    result = epc_coverage.open_result(folder)
    figure = result.figure("coverage", at=8)
    # Cells' middles, inside each robot's circle and so beside its path, and in the first zone's.
    places = np.array([(-1.525, 12.275), (1.525, 12.275), (2.125, 12.025), (-1.525, 10.525)])
    cols, rows = ((places - (scripted_run.LEFT, scripted_run.BOTTOM)) // 0.05).astype(int).T
    shares = result.field(at=8)[rows, cols] / np.where(places[:, 0] < 0, 50, 100)
    assert len(set(shares.round(2))) == 4
    expected = matplotlib.colormaps["viridis"](0.1 + 0.9 * shares)[:, :3]
    assert colours_at(figure, places) == pytest.approx(expected, abs=0.04)
    marks = [line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == "o"]
    assert list(scripted_run.pose_at(1, 8)[:2]) in np.vstack(marks).tolist()


def test_the_deadline_map_tells_fresh_late_and_free_floor_apart_in_grey(result):
    """The first robot has 10 s for its room, and ends at an angle of 30 rad."""
    angles = 30 - 0.3 * np.array([2, 8, 13])
    places = np.transpose([-1.5 + 0.87 * np.cos(angles), 11.4 + 0.87 * np.sin(angles)])
    fresh, older, late, free = colours_at(result.figure("deadlines"), [*places, (0.7, 12.2)]).mean(
        1
    )
    assert free > fresh > older + 0.1 > late + 0.3


def test_the_curves_are_those_of_the_history(result, folder):
    with (folder / "history.csv").open() as file:
        rows = np.array(list(csv.reader(file))[1:], float)
    error, visited = (result.figure(name).axes[0] for name in ("error", "visited"))
    assert error.lines[0].get_xydata() == pytest.approx(rows[:, :2])
    shares = np.transpose([line.get_ydata() for line in visited.lines])
    assert shares == pytest.approx(100 * rows[:, 2:])
    assert [label.get_text() for label in error.get_xticklabels()] == [
        f"{tick:g}" for tick in error.get_xticks()
    ]
    assert error.get_xlabel() == "time (s)"


def test_incidents_are_counted_by_kind_and_spots_are_ranked(result):
    assert {"bumped (2)", "lost (1)", "remembered cliff"} <= set(
        words_in(result.figure("incidents"))
    )
    ranks = {
        text.get_text(): text.get_position() for text in result.figure("worst_spots").axes[0].texts
    }
    for rank, spot in enumerate(result.summary["worst_spots"], 1):
        assert ranks[str(rank)] == (spot["x"], spot["y"])


def test_the_command_writes_every_plot_with_truetype_fonts(folder, tmp_path):
    said = succeed("report", shutil.copytree(folder, tmp_path / "run"), "--figures", tmp_path / "a")
    files = contents(tmp_path / "a")
    assert sorted(files) == sorted(f"{name}.pdf" for name in NAMES)
    for name, pdf in files.items():
        assert str(tmp_path / "a" / name) in said.out
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf


def test_an_svg_has_names_as_text_and_their_font_and_is_the_same_each_time(split, tmp_path):
    for out in "ab":
        succeed("report", split, "--figures", tmp_path / out, "--format", "svg")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    (svg,) = contents(tmp_path / "a").values()
    texts = [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]
    assert {ZONE, "tb1", "x (m)"} <= set(texts)
    (font,) = re.findall(rb"font/ttf;base64,([^)]*)", svg)
    characters = TTFont(io.BytesIO(base64.b64decode(font))).getBestCmap()
    assert set(map(ord, "".join(texts))) <= characters.keys()


def test_a_png_has_the_width_asked_for_and_a_missing_glyph_gets_one_warning(tmp_path):
    out = partition(tmp_path, floor_plan(3, 2), zone="厨房")
    said = succeed("report", out, "--figures", tmp_path, "--format", "PNG", "--width", 12.7)
    assert Image.open(tmp_path / "regions.png").width == 1500
    assert (said.err.count("font lacks"), said.err.count("Glyph")) == (1, 0)


def test_the_callers_settings_neither_change_nor_spoil_a_figure(split, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "font.family": "serif"}):
        before = dict.copy(matplotlib.rcParams)
        figure = epc_coverage.open_result(split).figure("regions")
        figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert dict.copy(matplotlib.rcParams) == before
    assert b"DejaVuSerif" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert_words_fit(figure)
    # Text of one type with a font of the other would be garbled.
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(tmp_path / "all.pdf") as pages:
        pages.savefig(figure)
    pdf = (tmp_path / "all.pdf").read_bytes()
    has_wide_codes = re.search(rb"\[ \(\x00", pdf) is not None
    assert has_wide_codes == (b"/FontFile2" in pdf)


@pytest.mark.parametrize(("name", "unit"), [("simulated", "s"), ("recording", "UTC")])
def test_results_of_release_0_1_0_are_drawn_and_left_unchanged(name, unit):
    before, opened = contents(RELEASED / name), epc_coverage.open_result(RELEASED / name)
    assert opened.figure("visited").axes[0].get_xlabel() == f"time ({unit})"
    assert_words_fit(opened.figure("worst_spots"))
    assert contents(RELEASED / name) == before


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--figures", "{out}", "--format", "png"), "a part of that result"),
        (("--figures", "{out}/input"), "a part of that result"),
        (("--figures", "{out}/summary.json"), "a part of that result"),
        (("--figures", "{out}/../map.pgm"), "Name a file that you can write"),
        (("--figures", "{out}/figures", "--width", "3.3in"), "--width"),
        (("--figures", "{out}/figures", "--width", "nan"), "--width"),
        (("--width", "12"), "without --figures"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_lost(split, flags, words):
    before = contents(split.parent)
    assert_refused(epc("report", split, *(flag.format(out=split) for flag in flags)), words)
    assert contents(split.parent) == before


def test_bad_arguments_are_refused(result, split):
    for call, words in [
        (lambda: result.figure("eror"), "name: .*error"),
        (lambda: result.figure("error", width=3), "width=: "),
        (lambda: result.figure("error", at=0), "at=: .* 0.25 s or later"),
        (lambda: epc_coverage.open_result(split).figure("error"), "no run. Choose from regions"),
    ]:
        with pytest.raises(epc_coverage.InputError, match=words):
            call()
