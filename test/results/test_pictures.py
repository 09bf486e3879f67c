import numpy as np
import pytest
from support.floors import floor_plan, make_site, write_map

from epc_coverage.results.page.pictures import region_middles


def test_a_name_is_written_in_the_middle_of_its_region(tmp_path):
    map_file = write_map(tmp_path, floor_plan(9, 6, free=[(3, 2, 7, 4)]), origin=(-10, 20, 0))
    site = make_site(tmp_path, map_file)
    owners = site.coverable * np.where(np.arange(180) < 100, 3, 1)
    assert region_middles(site, owners) == {
        "tb1": pytest.approx((-4, 23), abs=0.15),
        "tb3": pytest.approx((-6, 23), abs=0.15),
    }
