"""Opening hours, as people type them and as the clocks change."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from support.floors import floor_plan, write_scenario

from epc_coverage import InputError
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.hours import open_spans
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.opening_hours import OpeningHours

MADRID = ZoneInfo("Europe/Madrid")
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=MADRID).timestamp()


def read(tmp_path, **keys):
    return read_scenario(write_scenario(tmp_path, floor_plan(2, 2), **keys))


@pytest.mark.parametrize("seed", range(5))
def test_hours_agree_with_reading_the_wall_clock(seed):
    random, ranges = np.random.default_rng(seed), []
    for _ in range(3):
        first, length = int(random.integers(7)), int(random.integers(7))
        opens, closes = (15 * random.choice(96, 2, replace=False)).tolist()
        ranges.append(({(first + k) % 7 for k in range(length + 1)}, opens, closes, first, length))
    texts = tuple(
        f"{DAYS[first]}-{DAYS[(first + length) % 7]} {a // 60}:{a % 60:02}-{b // 60}:{b % 60:02}"
        for _, a, b, first, length in ranges
    )
    hours = OpeningHours(texts, MADRID)
    for minutes in range(0, 20 * 1440, 7):
        when = datetime(2031, 6, 1) + timedelta(minutes=minutes)
        day, minute = when.weekday(), 60 * when.hour + when.minute
        expected = any(
            day in days and a <= minute < b
            if a < b
            else (day in days and minute >= a) or ((day - 1) % 7 in days and minute < b)
            for days, a, b, *_ in ranges
        )
        assert hours.is_open(at(when.isoformat())) == expected, (texts, when)


@pytest.mark.parametrize(("saturday", "hours"), [("03-22", 7), ("03-29", 6), ("10-25", 8)])
def test_a_night_is_as_long_as_the_clocks_make_it(saturday, hours):
    noon = at(f"2031-{saturday}T12:00")
    ((opens, closes),) = open_spans(("Sat 22:00-05:00",), MADRID, noon, noon + 86400)
    assert (opens, closes - opens) == (noon + 10 * 3600, hours * 3600)


def test_ranges_that_touch_are_one_and_a_whole_week_never_closes():
    weekend = OpeningHours(("Mon-Fri 19:00-06:00", "Sat,Sun 00:00-24:00"), MADRID)
    assert weekend.next_change(at("2031-03-07T20:00")) == at("2031-03-10T00:00")
    assert OpeningHours(("00:00-24:00",), MADRID).next_change(at("2031-03-07T20:00")) == np.inf


@pytest.mark.parametrize(
    "typed",
    [
        "Mon-Wed 09:00-17:30",
        ["mon - wed  9:00 - 17:30"],
        ["Monday\N{EN DASH}Wednesday: 9.00\N{EN DASH}17.30"],
        ["Mon, Tue, Wed 09:00-17:30"],
        ["Mo-Tu 09:00-17:30", "We 09:00-12:00", "We 12:00-17:30"],
    ],
)
def test_ordinary_spellings_mean_the_same(tmp_path, typed):
    week = MADRID, at("2031-03-03T00:00"), at("2031-03-10T00:00")
    expected = [(at(f"2031-03-0{d}T09:00"), at(f"2031-03-0{d}T17:30")) for d in (3, 4, 5)]
    assert open_spans(read(tmp_path, hours=typed).hours, *week) == expected


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hours": ["Sat", "Sun 08:00-12:00"]}, r"hours\[0\].*with the quotes"),
        ({"hours": ["08:00-08:00"]}, "no time at all, or a whole day"),
        ({"hours": ["Mon 25:00-26:00"]}, "not a time of day"),
        ({"hours": ["Lun 08:00-09:00"]}, "not a day of the week"),
        ({"hours": ["9am-5pm"]}, "not a range of hours"),
        ({"hours": []}, "has 0 entries"),
        ({"timezone": "Madrid"}, "Did you mean 'Europe/Madrid'"),
        ({"timezone": "../../etc/passwd"}, "not a time zone"),
        ({"start": "2031-03-03T18:00+01:00"}, "has an offset"),
        ({"start": "Friday"}, "like 2031-03-03T18:00"),
        ({"zones": [{"name": "a", "point": [1, 1], "robots": ["tb4"]}]}, "no robot is called"),
        ({"events": [{"time": 1, "close": "ward"}]}, "no zone is called 'ward'"),
        ({"events": [{"time": 1, "pause": "tb9"}]}, "no robot is called 'tb9'"),
        ({"docks": [{"name": "a", "pose": [1, 1]}] * 2}, "is a duplicate"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, **keys)


def test_a_simulation_starts_on_a_monday_unless_told_otherwise(tmp_path):
    scenario = read(tmp_path, timezone="europe/madrid")
    assert f"{datetime.fromtimestamp(scenario.start_time, MADRID):%a %H:%M}" == "Mon 00:00"
    assert scenario.with_start("2031-03-03 18:00").start_time == at("2031-03-03T18:00")


def test_a_copy_keeps_who_shares_the_docks_and_who_may_enter(tmp_path):
    robots = [{"name": "a", "battery": {}}, {"name": "b"}, {"name": "c", "dock": [1, 1]}]
    zones = [{"name": "lab", "rect": [0, 0, 1, 1], "robots": [], "hours": "22:00-05:00"}]
    scenario = read(tmp_path, robots=robots, zones=zones, docks=[{"name": "w", "pose": [0.3, 1]}])
    copy = read_scenario(copy_scenario(scenario, tmp_path / "copy"))
    assert [[dock.name for dock in robot.docks] for robot in copy.robots] == [["w"], [], ["c"]]
    assert (copy.robots, copy.zones) == (scenario.robots, scenario.zones)
