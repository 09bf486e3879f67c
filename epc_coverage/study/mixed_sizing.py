"""How many robots to add to a fleet whose robots differ, and of which kinds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from epc_coverage.errors import InputError
from epc_coverage.scenario.model import MAX_ROBOTS
from epc_coverage.sim.duration import in_whole_steps
from epc_coverage.study.size_trials import SizeRow, judge_fleet, trials_of
from epc_coverage.study.size_window import from_busiest_time, window_for
from epc_coverage.study.targets import Target
from epc_coverage.study.trial import load_loops
from epc_coverage.study.workers import Workers
from epc_coverage.world.added_docks import site_with_one_more
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

# More robots are of no use once this many in a row have closed less than this share of the gap.
_STALLS, _GAP_CLOSED = 3, 0.1


@dataclass
class MixedFleet:
    """The listed robots with those that they need beside them, or why no such fleet was found."""

    duration_s: float
    robots_needed: int | None = None
    # By the name of each added robot, the listed one that it is like.
    added: dict[str, str] = field(default_factory=dict)
    reason: str | None = None
    sizes: list[SizeRow] = field(default_factory=list)


class MixedSizing:
    """Adds one robot at a time, of the kind that can serve most of what was neglected.

    That finds a fleet which suffices. Another mix may do with fewer robots.
    """

    def __init__(self, site: Site, target: Target, seed: int, duration: float | None) -> None:
        self._target, self._seed = target, seed
        # The fleet that was tried last.
        self.scenario = from_busiest_time(site.scenario)
        self._site = build_site(self.scenario)
        self.duration = in_whole_steps(duration or window_for(self._site), self.scenario.step)

    def run(self, workers: Workers, on_row: Callable[[SizeRow], None]) -> MixedFleet:
        answer, target, gap, stalls = MixedFleet(self.duration), self._target, 1.0, 0
        load_loops(workers, self._site, self.scenario.planner)
        while True:
            row = judge_fleet(workers, trials_of(self.scenario, self._seed, self.duration), target)
            answer.sizes.append(row)
            on_row(row)
            if row.passes:
                answer.robots_needed = row.robots
                return answer
            left = target.shortfall(row.figure(target)) - target.shortfall(target.value)
            stalls, gap = 0 if left < (1 - _GAP_CLOSED) * gap else stalls + 1, min(gap, left)
            answer.reason = self._why_not_more(row, stalls) or self._add(row.most_needed, answer)
            if answer.reason:
                return answer

    def _why_not_more(self, row: SizeRow, stalls: int) -> str | None:
        if row.flat_batteries:
            return f"batteries run flat with {row.robots} robots, as when they share too few docks"
        if stalls == _STALLS or row.robots == MAX_ROBOTS:
            where = f" in '{row.worst_zone}'" if row.worst_zone else ""
            return f"more robots have stopped helping, at {row.figure(self._target):.4g}{where}"
        return None

    def _add(self, like: str, answer: MixedFleet) -> str | None:
        """Why not, if it cannot be done."""
        scenario = self.scenario
        try:
            site = site_with_one_more(scenario, scenario.robots[scenario.names.index(like)])
            site.with_starts(self._seed)
        except InputError as error:
            if error.key != "robots":
                raise
            return f"more than {len(scenario.robots)} robots do not fit on the floor"
        self.scenario, answer.added[site.scenario.names[-1]] = site.scenario, like
        return None
