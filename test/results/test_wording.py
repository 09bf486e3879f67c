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


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "with 80% of the sweeping"),
        ({"half_life_s": 3600}, "the half-life is 36 ideal laps"),
        ({"duration_s": 200}, "includes the first lap"),
        ({"duration_s": 200, "shift": {"from_s": 600}}, "with 80% of the sweeping"),
    ],
)
def test_an_efficiency_that_says_little_comes_with_the_reason(changes, words):
    times = dict.fromkeys(("ideal_lap_s", "gap_p99_s", "longest_gap_s", "mean_wait_s"), 100)
    figures = {"visited": 1, "visited_of_free": 0.9, "error": 0.04, "efficiency": 0.8}
    figures |= {"on_time": None, "straight_share": None, "half_life_s": 200, "duration_s": 800}
    meanings = {name: meaning for name, _, meaning in run_headlines(times | figures | changes)}
    assert words in meanings["efficiency"]
    assert "90.0% of the free floor" in meanings["visited"]
