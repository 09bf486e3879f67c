import itertools
import math

import numpy as np
import pytest
from scipy import ndimage
from support.floors import floor_plan, write_scenario

from epc_coverage.errors import InputError
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.added_docks import site_with_fleet

# Two rooms, joined by a corridor that one robot would close.
ROOMS = floor_plan(9, 4, free=[(0, 0, 3, 4), (3, 1.6, 6, 2.4), (6, 0, 9, 4)])


def fleet_of(folder, count, floor=ROOMS, **first):
    robots = [{"name": "tb1", **first}]
    return site_with_fleet(read_scenario(write_scenario(folder, floor, robots=robots)), count)


def test_added_robots_charge_by_a_wall_and_close_no_way(tmp_path):
    site = fleet_of(tmp_path, 8, dock=[2.7, 0.9], battery={"runtime": 600})
    docks = [robot.dock for robot in site.scenario.robots]
    assert {robot.battery.runtime for robot in site.scenario.robots} == {600}
    assert min(itertools.starmap(math.dist, itertools.combinations(docks, 2))) > 0.9
    assert all(site.wall_distance[site.grid.cell_at(*dock)] < 0.31 for dock in docks)
    xs, ys = site.grid.axes()
    clear = np.all([np.hypot(xs - x, ys - y) > 2 * 0.177 + 0.06 for x, y in docks], axis=0)
    pieces, _ = ndimage.label(site.floor & clear, np.ones((3, 3)))
    assert pieces[site.grid.cell_at(1.5, 2)] == pieces[site.grid.cell_at(7.5, 2)] > 0


def test_without_a_first_dock_nobody_gets_one(tmp_path):
    assert [robot.dock for robot in fleet_of(tmp_path, 2).scenario.robots] == [None, None]


def test_too_many_docks_are_refused(tmp_path):
    with pytest.raises(InputError, match="9 docks do not fit"):
        fleet_of(tmp_path, 9, floor_plan(2, 2), dock=[0.3, 0.3])
