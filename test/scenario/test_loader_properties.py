import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path as Outline
from support.loading import SCENARIO, load_or_refuse

from benchmarks.rigs.odd_files import MAP, ROOM, saved, write_case
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.rasterise import polygon_cells
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.yaml_file import read_yaml, yaml_text

QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=100)
VALUE = re.compile(r"(?<=[ \[])[\w.-]+(?=[,\]}\n])")
NUMBER = re.compile(r"(?<=[ \[])-?[\d.]+(?=[,\]}\n])")
ODD_VALUES = st.sampled_from(
    [
        *("", "~", "0", "-1", "1", "0.001", "20", "1e-12", "1e8", "1e12", "1e400", ".nan", "0,5"),
        *("[]", "{}", "[[]]", "{a: b}", "*first", "*none", "!!binary a", "no", "'", '"\\0"', "é"),
    ]
)
IMAGES = [ROOM, *(saved(kind) for kind in ("PNG", "BMP", "JPEG", "GIF", "TIFF"))]
GRID = Grid((12, 15), 0.25, (-1.0, 0.5))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("case")


def test_the_samples_load_before_they_are_spoilt(folder):
    assert all(load_or_refuse(write_case(folder, each)) for each in (SCENARIO, MAP, *IMAGES))


@QUICK
@given(st.sampled_from([SCENARIO, SCENARIO, MAP]), st.data())
def test_any_value_anywhere_loads_or_is_refused(folder, text, data):
    start, end = data.draw(st.sampled_from([found.span() for found in VALUE.finditer(text)]))
    value = data.draw(ODD_VALUES | st.floats().map(repr) | st.text(max_size=5))
    load_or_refuse(write_case(folder, text[:start] + value + text[end:]))


@QUICK
@given(st.sampled_from(IMAGES), st.integers(0, 200), st.integers(0, 4), st.binary(max_size=4))
def test_a_damaged_image_loads_or_is_refused(folder, image, start, length, patch):
    load_or_refuse(write_case(folder, image[:start] + patch + image[start + length :]))


@QUICK
@given(
    spelling=st.sampled_from(["{!r}", "{:e}", "'{}'", '"{:.6f}"', "{:+}"]),
    line_end=st.sampled_from(["\n", "\r\n", "  \n", " # note\n", "\n\n"]),
    indent=st.sampled_from(["  ", "\t"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_way_of_typing_gives_the_clean_files_result(
    folder, spelling, line_end, indent, encoding
):
    def retyped(text):
        text = NUMBER.sub(lambda found: spelling.format(float(found[0])), text)
        return text.replace("  ", indent).replace("\n", line_end).encode(encoding)

    path = write_case(folder, SCENARIO)
    clean = read_scenario(path), read_map(folder / "map.yaml").settings
    path.write_bytes(retyped(SCENARIO))
    (folder / "map.yaml").write_bytes(retyped(MAP))
    assert (read_scenario(path), read_map(folder / "map.yaml").settings) == clean


@QUICK
@given(st.text(st.characters(max_codepoint=0x3000), max_size=8) | ODD_VALUES)
def test_text_that_we_write_is_read_back_unchanged(folder, text):
    document = {"name": text, "list": [text, "1", "2"]}
    assert read_yaml(write_case(folder, yaml_text(document))) == document


@QUICK
@given(st.integers(0, 2**32), st.integers(3, 9))
def test_a_polygon_holds_the_same_cells_closed_or_clockwise(seed, count):
    corners = tuple(map(tuple, np.random.default_rng(seed).uniform(-2, 4, (count, 2))))
    centres = GRID.centres(*np.indices(GRID.shape).reshape(2, -1))
    expected = Outline(corners).contains_points(centres).reshape(GRID.shape)
    for typed in (corners, corners[::-1], (*corners, corners[0])):
        assert np.array_equal(polygon_cells(typed, GRID), expected)
