import numpy as np
import pytest
from scipy import stats
from support.floors import floor_plan, make_site

from epc_coverage.coverage.field import CoverageField
from epc_coverage.coverage.sample_points import sample_offsets
from epc_coverage.geometry.pose import Pose


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return make_site(tmp_path_factory.mktemp("site"), floor_plan(12, 10, walls=[(0, 0, 1, 0.5)]))


def test_inner_cells_have_even_and_independent_points_and_the_rim_has_centres(site):
    padded, offsets = np.pad(site.coverable, 1), sample_offsets(site)
    inner = np.array([padded[r : r + 3, c : c + 3].all() for r, c in np.argwhere(site.coverable)])
    assert np.array_equal(offsets.any(axis=1), inner)
    x, y = offsets[inner].T
    for pair in ((x, y), (x[1:], x[:-1])):
        counts, *_ = np.histogram2d(*pair, bins=8, range=[(-0.5, 0.5)] * 2)
        assert counts.sum() == len(pair[0])
        assert stats.chisquare(counts.ravel()).pvalue > 0.001


def test_stripes_between_centres_count_by_area_but_not_for_the_robots(site):
    """Lanes 0.4 m apart pass over every centre, with a tool that is 0.372 m wide."""
    shares = []
    for by_area in (False, True):
        field = CoverageField(site, by_area)
        for y in np.arange(0.8, 9.5, 0.4):
            field.sweep(0, Pose(0.5, y, 0), Pose(11.5, y, 0), 1.0, 1.0)
        shares.append(site.on_map(np.isfinite(field.swept_at))[20:180, 20:220].mean())
    assert shares == [1, pytest.approx(0.372 / 0.4, abs=0.004)]
