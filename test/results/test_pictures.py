import numpy as np
import pytest
from support.floors import floor_plan, make_site, write_map

from epc_coverage.results.page.pictures import borders, region_middles


def test_a_name_is_written_in_the_middle_of_its_region(tmp_path):
    map_file = write_map(tmp_path, floor_plan(9, 6, free=[(3, 2, 7, 4)]), origin=(-10, 20, 0))
    site = make_site(tmp_path, map_file)
    owners = site.coverable * np.where(np.arange(180) < 100, 3, 1)
    assert region_middles(site, owners) == {
        "tb1": pytest.approx((-4, 23), abs=0.15),
        "tb3": pytest.approx((-6, 23), abs=0.15),
    }


@pytest.mark.parametrize("turns", range(4))
def test_a_border_is_drawn_whichever_side_the_later_robot_has(turns):
    owners = np.rot90(np.repeat([[0, 1, 1, 2, 2, 0]], 6, axis=0), turns)
    drawn = np.rot90(borders(owners), -turns)
    assert drawn.sum() == drawn[:, 2:4].sum() == 6
