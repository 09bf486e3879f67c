"""The part of a recording that `epc report --from --to` names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.results.folder import TIME_FORMAT
from epc_coverage.scenario import values

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Python 3.10 reads only three or six digits of a second.
_FRACTION = re.compile(r"(?<=:\d\d)[.,]\d+")


@dataclass(frozen=True)
class Shift:
    """A span of a recording.

    In seconds of the recording. `origin` is the date of its time 0, if its clock was real.
    """

    start: float
    end: float
    origin: datetime | None
    warnings: tuple[str, ...] = ()

    @property
    def folder_name(self) -> str:
        return "-".join(self._named(time) for time in (self.start, self.end))

    def figures(self) -> dict[str, Any]:
        dates = (self._date(time, TIME_FORMAT) for time in (self.start, self.end))
        figures: dict[str, Any] = {"from_s": self.start, "to_s": self.end}
        return figures | dict(zip(("from", "to"), dates, strict=True))

    def _named(self, time: float) -> str:
        return self._date(time, "%Y%m%dT%H%M%SZ") or f"{round(time, 3):.12g}s"

    def _date(self, time: float, form: str) -> str | None:
        return (self.origin + timedelta(seconds=time)).strftime(form) if self.origin else None


def read_shift(
    since: str | None,
    until: str | None,
    held: tuple[float, float],
    step: float,
    origin: datetime | None,
) -> Shift:
    """A shift that reaches beyond the span that is `held` is cut to it, with a warning."""
    first, recorded = held
    start = first if since is None else _seconds(since, "--from", origin)
    end = recorded if until is None else _seconds(until, "--to", origin)
    whole = Shift(first, recorded, origin).figures()
    span = "{from} to {to}".format(**whole) if origin else f"{first:.10g} to {recorded:.10g} s"
    if since is not None and until is not None and end <= start:
        raise InputError("--to", "", f"{until} is not after --from {since}", "Give a later time.")
    if min(end, recorded) - max(start, first) < step:
        cure = f"Give times within {span}, at least {step:g} s apart."
        raise InputError("--from and --to", "", "hold no step of the recording", cure)
    cut = f"The recording holds only {span}, so this covers less than the shift that was asked for."
    is_cut = start < first or end > recorded + step
    return Shift(max(start, first), min(end, recorded), origin, (cut,) if is_cut else ())


def read_date(text: str) -> datetime:
    """ISO 8601, with or without an offset. Raises ValueError."""
    text = _FRACTION.sub(lambda digits: f".{digits[0][1:]:0<6.6}", text.strip())
    return datetime.fromisoformat(re.sub(r" ?(Z|UTC)$", "+00:00", text))


def _seconds(text: str, flag: str, origin: datetime | None) -> float:
    cure = "Write a time from the start, like 90m or 8h"
    cure += ", or a date and time, like 2031-03-04T22:00 (local) or ...T22:00Z." if origin else "."
    if _DATE.match(text.strip()) and not origin:
        raise InputError(flag, "", "is a date, and this run's clock was not a real one", cure)
    try:
        if origin and _DATE.match(text.strip()):
            return (read_date(text).astimezone(timezone.utc) - origin).total_seconds()
        return values.seconds(text)
    except (ValueError, OverflowError, values.BadValueError):
        raise InputError(flag, "", f"{text!r} is not a time", cure) from None
