"""The smallest fleet that meets a target, found by simulating fleets over one window."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.scenario.events import Event
from epc_coverage.scenario.model import MAX_ROBOTS, Scenario
from epc_coverage.sim.duration import in_whole_steps, refuse_endless
from epc_coverage.study.size_search import Verdict, smallest_fleet
from epc_coverage.study.size_trials import SEEDS, SEEDS_IF_CLOSE, SizeRow, judge_fleet, trials_of
from epc_coverage.study.size_window import from_busiest_time, window_for
from epc_coverage.study.targets import OnTime, Target
from epc_coverage.study.trial import Trial, load_loops
from epc_coverage.study.workers import Workers
from epc_coverage.world.added_docks import site_with_fleet
from epc_coverage.world.deadlines import (
    deadline_warnings,
    lasting_sweep_rate,
    open_together,
    sweeping_demanded,
)
from epc_coverage.world.site import Site

_MOST_SPARES = 3


@dataclass
class SizingResult:
    """The fleet size that a search found, or why it found none."""

    # In robots, charging included.
    physical_limit: float | None
    duration_s: float | None
    robots_needed: int | None = None
    robots_with_one_failed: int | None = None
    # Why no fleet suffices.
    reason: str | None = None
    reason_with_one_failed: str | None = None
    sizes: list[SizeRow] = field(default_factory=list)


class Sizing:
    """A search for the smallest fleet that meets a target."""

    def __init__(
        self, scenario: Scenario, target: Target, seed: int, duration: float | None
    ) -> None:
        scenario = from_busiest_time(scenario)
        self._scenario, self._target, self._seed = scenario, target, seed
        self._allowed = target.shortfall(target.value)
        self.site = _site_of_one(scenario)
        if isinstance(target, OnTime):
            _require_deadlines(scenario)
        robot = scenario.robots[0]
        self.limit = max(
            map(target.least_sweep_rate, _when_open(self.site)), default=0.0
        ) / lasting_sweep_rate([robot])
        self._first = max(math.ceil(self.limit), 1)
        self._fleet = functools.cache(self._build_fleet)
        needed = window_for(
            replace(
                self.site, scenario=self.site.scenario.with_fleet_size(min(self._first, MAX_ROBOTS))
            )
        )
        self.duration = in_whole_steps(duration or needed, scenario.step)
        refuse_endless(scenario, self.duration)
        self.warnings = list(self.site.warnings)
        if self.duration < needed:
            self.warnings.append(
                f"A --duration below {needed:.0f} s may leave the first lap in the scored half, "
                "and deadlines or charging out of it. The answer holds for that duration only."
            )

    @property
    def start(self) -> str | None:
        return self._scenario.start

    def why_hopeless(self) -> str | None:
        """What is known without simulating."""
        if isinstance(self._target, OnTime) and not sweeping_demanded(self.site):
            return (
                "no robot can reach any floor that has an `every` and an importance above 0. "
                "`epc check` shows each zone's coverable area"
            )
        if self._first > MAX_ROBOTS:
            return f"even robots that never turned would have to number over {MAX_ROBOTS}"
        if not self._fleet(self._first):
            return f"the {self._first} robots of the physical limit do not fit on the floor"
        return None

    def run(self, workers: Workers, on_row: Callable[[SizeRow], None]) -> SizingResult:
        if reason := self.why_hopeless():
            return SizingResult(self.limit or None, None, reason=reason)
        answer = SizingResult(self.limit, self.duration)
        load_loops(workers, self.site, self._scenario.planner)

        def judge(size: int, failed: int = 0) -> Verdict:
            if not self._fleet(size):
                return Verdict(False, 1.0, 1.0)
            answer.sizes.append(row := self._try(workers, size, failed))
            on_row(row)
            figure = row.figure(self._target)
            growth = self._target.growth(self.site, figure)
            return Verdict(row.passes, self._target.shortfall(figure), growth)

        needed = smallest_fleet(judge, self._first, self._fits, self._allowed)
        if needed:
            spared = range(needed + 1, needed + 1 + _MOST_SPARES)
            answer.robots_needed = needed
            answer.robots_with_one_failed = next((n for n in spared if judge(n, 1).passes), None)
            if not answer.robots_with_one_failed:
                answer.reason_with_one_failed = self._why_no_spare(answer.sizes)
        else:
            answer.reason = self._why_none(answer.sizes)
        answer.sizes.sort(key=lambda row: (row.failed, row.robots))
        return answer

    def _try(self, workers: Workers, size: int, failed: int) -> SizeRow:
        def likely(rest: Sequence[Trial], count: int) -> list[Trial]:
            # Once a seed has passed, this size probably does, and the spare comes next.
            following = self._trials(size + 1, int(failed or count > 1))
            first = [*following[:1], *rest] if size == self._first else [*rest, *following[:1]]
            return [*first, *following[:SEEDS]]

        return judge_fleet(workers, self._trials(size, failed), self._target, failed, likely)

    def _trials(self, size: int, failed: int) -> list[Trial]:
        """The last robot fails where it starts, and stays there as an obstacle."""
        if not (scenario := self._fleet(size)):
            return []
        if failed:
            last = scenario.names[-1]
            events = (event for event in scenario.events if event.recover != last)
            scenario = replace(scenario, events=(*events, Event(0.0, fail=last)))
        return trials_of(scenario, self._seed, self.duration)

    def _fits(self, size: int) -> bool:
        return self._fleet(size) is not None

    def _build_fleet(self, size: int) -> Scenario | None:
        """None if so many robots, or their docks, do not fit."""
        if size > MAX_ROBOTS:
            return None
        try:
            site = site_with_fleet(self._scenario, size)
            for k in range(SEEDS_IF_CLOSE):
                site.with_starts(self._seed + k)
        except InputError as error:
            if error.key != "robots":
                raise
            return None
        return site.scenario

    def _why_none(self, rows: list[SizeRow]) -> str:
        figure, largest = self._target.figure, max(row.robots for row in rows)
        best = min(rows, key=lambda row: self._target.shortfall(row.figure(self._target)))
        reason = (
            f"the best {figure} was {best.figure(self._target):.4g}, with a fleet of {best.robots}"
        )
        if not self._fleet(largest + 1):
            return f"{reason}, and more than {largest} robots do not fit on the floor"
        if rows[-1].flat_batteries:
            return f"{reason}, and batteries run flat, as when the robots share too few docks"
        reason += ", and more robots have stopped helping"
        if 1 - best.visited >= self._target.shortfall(best.figure(self._target)) / 2:
            lost = f"{1 - best.visited:.2%} of the floor"
            return f"{reason}: {lost} was never visited, such as corners that a tool just reaches"
        return f"{reason}, as when they are in each other's way"

    def _why_no_spare(self, rows: list[SizeRow]) -> str:
        tried = [row for row in rows if row.failed]
        if not tried:
            return "no more robots fit on the floor"
        figure = self._target.figure
        best = min(tried, key=lambda row: self._target.shortfall(row.figure(self._target)))
        reached = best.figure(self._target)
        return (
            f"up to {tried[-1].robots} robots, the best {figure} was {reached:.4g}, "
            f"and {1 - best.visited:.1%} of the floor was never visited. A dead robot blocks "
            "some until it is carried away; then one spare is enough"
        )


def _site_of_one(scenario: Scenario) -> Site:
    site, whole = (site_with_fleet(scenario, count) for count in (1, len(scenario.robots)))
    if not (whole.floors or np.array_equal(site.floor, whole.floor)):
        raise InputError(
            scenario.source,
            "robots",
            "some start on another piece of floor than the first robot",
            "Size one piece at a time, with a first robot that has its start there.",
        )
    # Those about a fleet of one say nothing of the answer.
    about_fleet = set(deadline_warnings(site))
    warnings = [warning for warning in site.warnings if warning not in about_fleet]
    first = scenario.robots[0]
    kinds = {(r.radius, r.swath, r.speed, r.production, r.battery) for r in scenario.robots}
    if len(kinds) > 1:
        warnings.append(f"The robots differ. 'Robots needed' counts robots like {first.name}.")
    return replace(site, warnings=tuple(warnings))


def _require_deadlines(scenario: Scenario) -> None:
    if scenario.every == math.inf and not any(zone.every for zone in scenario.zones):
        raise InputError(
            scenario.source,
            "every",
            "is not set, so nothing can be late",
            "Give the floor or a zone a deadline like 'every: 2h', or use --max-error.",
        )


def _when_open(site: Site) -> Iterator[Site]:
    """With the work of each set of zones that is open at one time."""
    demand = site.demand
    for is_open in open_together(site):
        if (importance := demand.importance * is_open).any():
            yield replace(site, demand=replace(demand, importance=importance))
