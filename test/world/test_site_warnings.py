import pytest
from support.floors import floor_plan, make_site


@pytest.mark.parametrize(("cell", "warned"), [(0.4, False), (0.5, True)])
def test_cells_wider_than_a_robot_get_a_warning(tmp_path, cell, warned):
    site = make_site(tmp_path, floor_plan(8, 8, cell=cell), cell=cell)
    assert any("finer map" in warning for warning in site.warnings) == warned
