"""Confidence intervals of a comparison."""

import numpy as np
import pytest
from scipy import stats

from epc_coverage.study.intervals import Method, baseline_of, samples_of


def rows_of(law, errors):
    return [
        {"law": law, "planner": "p", "seed": seed, "error": error, "failure": error is None}
        for seed, error in enumerate(errors)
    ]


def test_three_seeds_give_the_interval_of_a_t_table():
    (sample,) = samples_of(rows_of("a", [1.0, 2.0, 3.0]), ["error"])
    assert sample.interval == (3, 2, pytest.approx(4.303 / 3**0.5, abs=1e-3))


def test_a_difference_is_paired_on_the_seeds_that_both_methods_finished():
    random = np.random.default_rng(0)
    first = random.normal(0, 1, 8)
    second = first + random.normal(0.1, 0.02, 8)
    rows = rows_of("a", [None, *first[1:]]) + rows_of("b", [*second[:-1], None])
    a, b, difference = samples_of(rows, ["error"])
    assert (difference.method.law, difference.minus.law) == ("b", "a")
    assert [each.interval.seeds for each in (a, b, difference)] == [7, 7, 6]
    expected = stats.ttest_rel(second[1:-1], first[1:-1]).confidence_interval(0.95)
    assert difference.interval.ends == pytest.approx(tuple(expected))
    assert 0 < difference.interval.ends[0] < a.interval.half_width


def test_one_seed_gives_no_width_and_a_method_that_always_failed_is_no_baseline():
    rows = rows_of("a", [None]) + rows_of("b", [0.5])
    (sample,) = samples_of(rows, ["error"])
    assert (sample.interval, sample.interval.ends) == ((1, 0.5, None), None)
    assert baseline_of(rows) == Method("b", "p")
