import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.coverage.error import least_sweep_rate, periodic_error

RATE = math.log(2) / 100
LEFT_HALF = [[0, 0], [1.5, 0], [1.5, 2], [0, 2]]


def mean_error(period):
    """Of a cell restored every `period` decay times, by quadrature."""
    return 1 - quad(lambda t: 1 - (1 - math.exp(-t)) ** 2, 0, min(period, 50))[0] / period


def period_for(error):
    return brentq(lambda period: mean_error(period) - error, 1e-4, 1e6)


def six_square_metres(folder, **keys):
    robots = fleet_at((1, 1), coverage_radius=0.5)
    return make_site(folder, floor_plan(3, 2), half_life=100, robots=robots, **keys)


@pytest.mark.parametrize("period", [0.01, 0.3, 2, 25])
def test_the_periodic_error_matches_quadrature(period):
    assert periodic_error(np.array(period)) == pytest.approx(mean_error(period), rel=1e-6)


@pytest.mark.parametrize("error", [1e-4, 0.02, 0.3, 0.9, 0.95, 0.99])
def test_an_even_floor_is_swept_at_one_period(tmp_path, error):
    expected = 6 * RATE / period_for(error)
    assert least_sweep_rate(six_square_metres(tmp_path), error) == pytest.approx(expected, rel=2e-3)


def test_an_untouched_floor_takes_no_sweeping(tmp_path):
    assert least_sweep_rate(six_square_metres(tmp_path), 1.0) == 0


def test_floor_of_no_importance_is_not_swept(tmp_path):
    site = six_square_metres(tmp_path, zones=[{"name": "z", "polygon": LEFT_HALF, "importance": 0}])
    assert least_sweep_rate(site, 0.1) == pytest.approx(3 * RATE / period_for(0.1), rel=2e-3)


@pytest.mark.parametrize("error", [0.01, 0.1, 0.21, 0.22, 0.5])
def test_two_kinds_of_floor_get_the_best_pair_of_periods(tmp_path, error):
    # Above about 0.22, the left half is not worth a visit.
    zones = [{"name": "z", "polygon": LEFT_HALF, "importance": 0.2, "half_life": 25}]

    def sweep_rate(left_error):
        right_error = 1.2 * error - 0.2 * left_error
        return 3 * RATE * (4 / period_for(left_error) + 1 / period_for(right_error))

    bounds = 1e-6, min(6 * error, 1) - 1e-5
    best = minimize_scalar(sweep_rate, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    found = least_sweep_rate(six_square_metres(tmp_path, zones=zones), error)
    assert found == pytest.approx(best.fun, rel=3e-3)
