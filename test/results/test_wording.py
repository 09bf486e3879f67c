import pytest

from epc_coverage.results.wording import duration, percent, run_headlines


@pytest.mark.parametrize(
    ("share", "text"),
    [(None, "n/a"), (0, "0.0%"), (0.99999, "99.9%"), (1, "100.0%"), (2, "200.0%")],
)
def test_only_everything_is_100_percent(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(("seconds", "text"), [(0.25, "0.25 s"), (150, "2.5 min"), (9000, "2.5 h")])
def test_durations_take_a_readable_unit(seconds, text):
    assert duration(seconds) == text


@pytest.mark.parametrize(("error", "is_explained"), [(0.006, True), (0.2, False)])
def test_a_low_efficiency_is_put_down_to_slow_decay_only_if_the_error_is_slight(
    error, is_explained
):
    times = dict.fromkeys(("duration_s", "ideal_lap_s", "gap_p99_s", "longest_gap_s"), 60)
    figures = {"visited": 1, "error": error, "efficiency": 0.1, "on_time": None}
    meanings = {name: meaning for name, _, meaning in run_headlines(times | figures)}
    assert ("says little" in meanings["efficiency"]) == is_explained
