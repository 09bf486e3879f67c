"""Confidence intervals of a comparison: of each method's means, and of their differences."""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scipy.special import stdtrit

Row = dict[str, Any]
CONFIDENCE = 0.95
IN_WORDS = f"{CONFIDENCE:.0%} confidence intervals (Student's t over the seeds)"


class Method(NamedTuple):
    """A law with a planner."""

    law: str
    planner: str

    def __str__(self) -> str:
        return f"{self.law} + {self.planner}"


class Interval(NamedTuple):
    """A mean over seeds. One seed gives no width."""

    seeds: int
    mean: float
    half_width: float | None

    @property
    def ends(self) -> tuple[float, float] | None:
        if self.half_width is None:
            return None
        return self.mean - self.half_width, self.mean + self.half_width


class Sample(NamedTuple):
    """One figure of a method, or what is left of it after that of `minus` from the same seed."""

    method: Method
    minus: Method | None
    figure: str
    values: list[float]

    @property
    def interval(self) -> Interval:
        count, mean = len(self.values), statistics.fmean(self.values)
        if count == 1:
            return Interval(count, mean, None)
        quantile = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
        return Interval(count, mean, quantile * statistics.stdev(self.values) / math.sqrt(count))


def by_method(rows: Sequence[Row]) -> dict[Method, list[Row]]:
    groups: dict[Method, list[Row]] = {}
    for row in rows:
        groups.setdefault(Method(row["law"], row["planner"]), []).append(row)
    return groups


def baseline_of(rows: Sequence[Row]) -> Method:
    """The first method that has a result."""
    return next(Method(row["law"], row["planner"]) for row in rows if not row["failure"])


def samples_of(rows: Sequence[Row], figures: Sequence[str]) -> list[Sample]:
    """Of each method, then of each against each earlier one. Those with no values are left out."""
    groups = by_method(rows)
    found = {
        (method, figure): {run["seed"]: run[figure] for run in runs if run[figure] is not None}
        for method, runs in groups.items()
        for figure in figures
    }
    samples = [
        Sample(method, None, name, [*each.values()]) for (method, name), each in found.items()
    ]
    samples += [
        Sample(later, earlier, name, _paired(found[later, name], found[earlier, name]))
        for earlier, later in itertools.combinations(groups, 2)
        for name in figures
    ]
    return [sample for sample in samples if sample.values]


def _paired(these: Mapping[int, float], those: Mapping[int, float]) -> list[float]:
    return [value - those[seed] for seed, value in these.items() if seed in those]
