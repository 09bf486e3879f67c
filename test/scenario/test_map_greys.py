"""Greys that are almost the map saver's 205, and the yaw that it writes for no rotation at all."""

import re

import numpy as np
import pytest
from PIL import Image
from support.floors import floor_plan, write_grey_map, write_scenario

from epc_coverage.errors import InputError
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.map_file import read_map

ROOM = floor_plan(10, 8, free=[(3, 3, 7, 6)])
WALLS = floor_plan(10, 8, free=[(2.9, 2.9, 7, 6.1)]) & ~ROOM


def saved(unexplored=205):
    """A room of 12 m², open on the right to unexplored space."""
    return np.select([ROOM, WALLS], [254, 0], unexplored).astype(np.uint8)


def alarms(path, **keys):
    return [warning for warning in read_map(path, **keys).warnings if "read as floor" in warning]


@pytest.mark.parametrize(("grey", "free_thresh"), [(206, 0.196), (204, 0.25), (212, 0.25)])
def test_a_grey_next_to_205_gets_a_warning_whose_cures_work(tmp_path, grey, free_thresh):
    path = write_grey_map(tmp_path, saved(grey), free_thresh=free_thresh)
    (warning,) = alarms(path)
    assert f"{80 - 4.1 * 3.2:.2f} m² of grey {grey} " in warning
    assert not alarms(path, grey_is_free=True)
    advised = float(re.search(r"free_thresh: ([\d.]+)", warning)[1])
    cured = read_map(write_grey_map(tmp_path, saved(grey), free_thresh=advised))
    assert np.array_equal(cured.free, ROOM)
    assert not cured.warnings


def test_a_small_patch_on_a_large_floor_gets_it_too(tmp_path):
    grey = np.where(floor_plan(20, 20, walls=[(1, 1, 2, 2)]), 254, 206)
    assert "1.00 m² of grey 206" in alarms(write_grey_map(tmp_path, grey))[0]


def test_so_does_a_negated_map(tmp_path):
    assert "of grey 49 " in alarms(write_grey_map(tmp_path, 255 - saved(206), negate=1))[0]


def test_so_does_the_noise_of_jpeg(tmp_path):
    assert (
        "of greys " in alarms(write_grey_map(tmp_path, saved(), file="m.jpg", free_thresh=0.25))[0]
    )


def test_so_do_thin_rays_that_resizing_has_smeared_into_floor(tmp_path):
    grey = saved()
    grey[60:120:6, 140:190] = 254
    coarse = Image.fromarray(grey).resize((50, 40), Image.BILINEAR)
    assert alarms(write_grey_map(tmp_path, coarse, cell=0.2))


def test_a_clean_map_and_a_merely_smoothed_one_get_none(tmp_path):
    assert not alarms(write_grey_map(tmp_path, saved(), free_thresh=0.25))
    assert not alarms(write_grey_map(tmp_path, saved(204)))
    smoothed = np.asarray(Image.fromarray(saved()).resize((333, 266), Image.BILINEAR))
    assert ((smoothed > 205) & (smoothed < 216)).any()
    assert not alarms(write_grey_map(tmp_path, smoothed, cell=0.03))


def with_origin(folder, origin):
    path = write_grey_map(folder, saved(), origin="ORIGIN")
    path.write_text(path.read_text().replace("ORIGIN", origin))
    return path


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".nan", ".NaN", "-nan(ind)"])
def test_a_yaw_that_is_no_number_is_zero_in_copies_too(tmp_path, yaw):
    path = with_origin(tmp_path, f"[-1.500000, 2.000000, {yaw}]")
    occupancy = read_map(path)
    assert occupancy.grid.origin == (-1.5, 2)
    (warning,) = occupancy.warnings
    assert f"yaw of {yaw} is read as 0" in warning
    copy = copy_scenario(read_scenario(write_scenario(tmp_path, path)), tmp_path / "copy")
    assert "nan" not in read_scenario(copy).map.read_text().lower()


@pytest.mark.parametrize("origin", ["[-nan, 0, 0]", "[0, .nan, nan]", "[0, 0, inf]", "[0, nan]"])
def test_any_other_origin_that_is_no_number_is_refused(tmp_path, origin):
    with pytest.raises(InputError, match="origin"):
        read_map(with_origin(tmp_path, origin))
