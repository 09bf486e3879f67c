"""Opening hours, time zones and local times, as a scenario spells them."""

from __future__ import annotations

import calendar
import difflib
import functools
import re
import zoneinfo
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from epc_coverage.scenario import values
from epc_coverage.scenario.values import BadValueError

DAY_S = 86_400
_DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_CLOCK = r"(\d{1,2})[:.](\d\d)"
_RANGE = re.compile(rf"([a-z][a-z ,-]*?)?[ :]*{_CLOCK} ?- ?{_CLOCK}")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_EXAMPLE = '["Mon-Fri 19:00-06:00", "Sat,Sun 00:00-24:00"], with the quotes'
_MOST_RANGES = 100
_YEARS = range(1971, 2200)

# Ranges as they were typed. None stands for always.
Hours = tuple[str, ...]
TimeZone = zoneinfo.ZoneInfo | None


class _Range(NamedTuple):
    """Minutes from the midnight that begins each of some weekdays, with Monday as 0."""

    weekdays: frozenset[int]
    opens: int
    closes: int


def open_spans(hours: Hours, zone: TimeZone, start: float, end: float) -> list[tuple[float, float]]:
    """Those that reach into a stretch of time, in order and apart. All in seconds since 1970."""
    first, last = (local_time(at, zone).date().toordinal() for at in (start, end))
    spans = sorted(
        (moment(day, each.opens, zone), moment(day, each.closes, zone))
        for day in map(date.fromordinal, range(first - 1, last + 1))
        for each in map(_parsed, hours)
        if day.weekday() in each.weekdays
    )
    joined: list[tuple[float, float]] = []
    for opens, closes in spans:
        if joined and opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], closes)
        elif opens < closes:
            joined.append((opens, closes))
    return [(opens, closes) for opens, closes in joined if closes > start and opens <= end]


def moment(day: date, minutes: int, zone: TimeZone) -> float:
    """When the site's clocks show so many minutes after a day's midnight."""
    return (datetime.combine(day, time(), zone) + timedelta(minutes=minutes)).timestamp()


def local_time(seconds: float, zone: TimeZone) -> datetime:
    """Without a zone, the computer's."""
    return datetime.fromtimestamp(seconds, zone)


def in_words(seconds: float, zone: TimeZone) -> str:
    when = local_time(seconds, zone)
    return f"{calendar.day_abbr[when.weekday()]} {when:%Y-%m-%d %H:%M}"


@values.with_schema(type="string")
def _range(value: Any) -> str:
    text = values.text(value)
    _parsed(text)
    return text


_RANGES = values.list_of(_range, _EXAMPLE, 1, _MOST_RANGES)


@values.with_schema(anyOf=[values.schema_of(_range), values.schema_of(_RANGES)])
def read_hours(value: Any) -> Hours:
    ranges: Hours = _RANGES([value] if isinstance(value, str) else value)
    return ranges


@values.with_schema(type="string")
def read_time_zone(value: Any) -> str:
    name = values.text(value).strip()
    if found := _zone_names().get(name.lower().replace(" ", "_")):
        return found
    near = [each for key, each in _zone_names().items() if key.endswith(f"/{name.lower()}")]
    near = near or difflib.get_close_matches(name, _zone_names().values(), 1, 0.8)
    cure = f"Did you mean '{near[0]}'?" if near else "Name a region and a city, like Europe/Madrid."
    raise BadValueError(f"{name!r} is not a time zone", cure)


@values.with_schema(type="string")
def read_local_time(value: Any) -> str:
    cure = "Write the site's local time without an offset, like 2031-03-03T18:00."
    try:
        when = datetime.fromisoformat(values.text(value).strip())
    except ValueError:
        raise BadValueError(f"{value!r} is not a date and a time", cure) from None
    if when.tzinfo:
        raise BadValueError(f"{value!r} has an offset", cure)
    if when.year not in _YEARS:
        raise BadValueError(f"{value} is out of range", f"Use {_YEARS[0]} to {_YEARS[-1]}.")
    return when.isoformat()


@functools.cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones())}


@functools.lru_cache(maxsize=4096)
def _parsed(text: str) -> _Range:
    match = _RANGE.fullmatch(_DASHES.sub("-", " ".join(text.lower().split())))
    if not match:
        raise BadValueError(f"{text!r} is not a range of hours", f"Write hours like {_EXAMPLE}.")
    opens, closes = _minutes(*match.group(2, 3)), _minutes(*match.group(4, 5))
    if opens == closes or opens == 24 * 60:
        problem = f"{text!r} may mean no time at all, or a whole day"
        raise BadValueError(problem, "Write 00:00-24:00 for a whole day, and 00:00 for its start.")
    weekdays = frozenset(day for part in (match[1] or "mon-sun").split(",") for day in _days(part))
    return _Range(weekdays, opens, closes if closes > opens else closes + 24 * 60)


def _minutes(hours: str, minutes: str) -> int:
    total = 60 * int(hours) + int(minutes)
    if int(minutes) >= 60 or total > 24 * 60:
        raise BadValueError(f"{hours}:{minutes} is not a time of day", "Use 00:00 to 24:00.")
    return total


def _days(part: str) -> list[int]:
    """Of one day, or of a run that may pass the end of the week."""
    first, dash, last = part.partition("-")
    begin, end = _day(first), _day(last if dash else first)
    return [(begin + k) % 7 for k in range((end - begin) % 7 + 1)]


def _day(word: str) -> int:
    word = word.strip()
    for number, day in enumerate(_DAYS):
        if len(word) >= 2 and day.startswith(word):
            return number
    cure = "Use Mon, Tue, Wed, Thu, Fri, Sat and Sun, as in Mon-Fri or Sat,Sun. No day means all."
    raise BadValueError(f"{word!r} is not a day of the week", cure)
