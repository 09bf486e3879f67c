import json
import shutil
from html.parser import HTMLParser

import pytest
from PIL import Image
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import floor_plan, write_map, write_scenario
from support.shared import read_summary

ZONE = "<script>alert('é')</script> $x^$ {{ 7 * 7 }}"
MAP = "<b>&amp;"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A simulated run whose inputs no longer exist."""
    inputs, out = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("out")
    # The yaw draws a warning, which names the map.
    map_file = write_map(inputs, floor_plan(3, 2), name=MAP, origin=(0, 0, 1))
    zones = [{"name": ZONE, "polygon": [[0, 0], [2, 0], [2, 2]], "every": 5}]
    source = write_scenario(inputs, map_file, zones=zones, every=8)
    succeed("simulate", source, "--out", out, "--duration", 10, "--robots", 2, *METHOD)
    shutil.rmtree(inputs)
    return out


@pytest.fixture
def moved(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def test_the_report_is_rebuilt_the_same_from_the_folder_alone(original, moved):
    (moved / "report.html").unlink()
    assert str(moved / "report.html") in succeed("report", moved).out
    assert contents(moved) == contents(original)


def test_the_report_of_a_partition_with_fewer_robots_than_the_events_name(tmp_path):
    source = write_scenario(tmp_path, floor_plan(3, 2), events=[{"time": 5, "fail": "tb3"}])
    succeed("partition", source, "--out", tmp_path / "out", "--robots", 2, *METHOD)
    before = contents(tmp_path / "out")
    succeed("report", tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_the_page_needs_nothing_else(original):
    links = Page(original / "report.html").links
    assert sum(link.startswith("data:image/png;base64,") for link in links) == 5
    assert all(link.startswith("data:") for link in links)


def test_the_page_shows_the_summarys_figures(original):
    summary, words = read_summary(original), Page(original / "report.html").text.split()
    for row in (*summary["robots"], *summary["zones"]):
        figures = f"{row['on_time']:.1%} {row['visited']:.1%} {row['error']:.4f}"
        assert figures in " ".join(words)


def test_the_users_text_stays_text(original):
    page = Page(original / "report.html")
    assert ZONE in page.text
    assert f"{MAP}.yaml" in page.text
    assert page.tags.count("script") == 2


def assert_refused_and_unchanged(folder, *words):
    before = contents(folder)
    assert_refused(epc("report", folder), *words)
    assert contents(folder) == before


@pytest.mark.parametrize("content", [None, b"", b"\xff\x00junk", b"[]"])
@pytest.mark.parametrize(
    "name",
    ["summary.json", "regions.png", "trajectories.csv", "input/scenario.yaml", "input/map.pgm"],
)
def test_a_missing_or_broken_file_is_named(moved, name, content):
    (moved / name).unlink()
    if content is not None:
        (moved / name).write_bytes(content)
    assert_refused_and_unchanged(moved, moved / name)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("format_version", 99),
        ("duration_s", "long"),
        ("ideal_lap_s", 0),
        ("warnings", [["nested"]]),
        ("warnings", "one"),
        ("error", None),
        ("spread", "wide"),
        ("robots", []),
        ("robots", [{}, {}]),
        ("zones", 3),
    ],
)
def test_a_wrong_figure_in_the_summary(moved, key, value):
    path = moved / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | {key: value}))
    assert_refused_and_unchanged(moved, path)


@pytest.mark.parametrize("row", ["1,tb9,1,1,0,1,driving", "1,tb1,nan,1,0,1,driving", "1,tb1,1"])
def test_a_wrong_row_is_named_by_its_line(moved, row):
    lines = (moved / "trajectories.csv").read_text().splitlines()
    lines[9] = row
    (moved / "trajectories.csv").write_text("\n".join(lines))
    assert_refused_and_unchanged(moved, "trajectories.csv: line 10", "Restore")


def test_trajectories_cut_short_are_not_drawn_as_if_the_robots_stopped(moved):
    lines = (moved / "trajectories.csv").read_text().splitlines()
    (moved / "trajectories.csv").write_text("\n".join(lines[:41]))
    assert_refused_and_unchanged(moved, "trajectories.csv", "4.75 s", "Restore")


@pytest.mark.parametrize(("size", "grey"), [((5, 5), 1), ((60, 40), 3)])
def test_regions_of_another_run(moved, size, grey):
    Image.new("L", size, grey).save(moved / "regions.png")
    assert_refused_and_unchanged(moved, "regions.png", "does not fit")
