import pytest

from epc_coverage.report.wording import duration, percent


@pytest.mark.parametrize(
    ("share", "text"),
    [(None, "n/a"), (0, "0.0%"), (0.99999, "99.9%"), (1, "100.0%"), (2, "200.0%")],
)
def test_only_everything_is_100_percent(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(("seconds", "text"), [(0.25, "0.25 s"), (150, "2.5 min"), (9000, "2.5 h")])
def test_durations_take_a_readable_unit(seconds, text):
    assert duration(seconds) == text
