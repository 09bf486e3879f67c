"""A run that covers the floor once, sends the robots home, and ends."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from epc_coverage.partition.law import Outcome
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.planning import SINGLE_SWEEP
from epc_coverage.results.folder import CUT_SHORT
from epc_coverage.results.recording.simulated import Recording
from epc_coverage.robot.behaviour.commands import RECALL, Command
from epc_coverage.robot.messages import FAILED, PARKED, WAITING, Beacon, Status
from epc_coverage.sim.duration import in_whole_steps, with_closed_time
from epc_coverage.sim.fleet import Fleet
from epc_coverage.sim.run import Observer, scene_of, simulate
from epc_coverage.world.cell_classes import inner_cells
from epc_coverage.world.job import is_patrol, rough_round
from epc_coverage.world.site import Site

# In ideal laps, until the slowest robot has finished.
_USUAL_LAPS = 1.25
# Each metre of the floor's rim takes as long as this many metres of lane, for the turns at it.
_RIM_LANE = 0.33
# With nothing to do for this long, the fleet has finished.
_IDLE_S = 3.0
# Without a limit from the user, a run that cannot finish ends after so many times its estimate,
# and this many seconds more.
_PATIENCE, _LEAST_PATIENCE_S = 10, 600


def estimated_finish(site: Site) -> float:
    """Seconds, for a fleet that need not stop to charge."""
    return rough_round(site) if site.derived(is_patrol) else _USUAL_LAPS * site.ideal_lap


def time_limit(site: Site, seconds: float | None) -> float:
    patience = _PATIENCE * estimated_finish(site) + _LEAST_PATIENCE_S
    return in_whole_steps(seconds or with_closed_time(site, patience), site.scenario.step)


def record_single_run(
    folder: Path,
    site: Site,
    seed: int,
    limit: float,
    observers: Sequence[Observer] = (),
    is_stopped: Callable[[], bool] = lambda: False,
) -> None:
    """Writes all of a result but its copy of the input."""
    operator = _Operator(site)
    with contextlib.closing(Recording(folder, site, seed, duration=None)) as recording:

        def record(truth: list[Beacon], fleet: Fleet) -> None:
            recording.add(truth, lambda: operator.outcomes, scene_of(fleet))

        watching = [operator.watch, record, *observers]
        final = simulate(
            _for_once(site), seed, limit, watching, lambda: operator.all_are_home or is_stopped()
        )
        # The error's second half is no steady state, and so tells nothing of efficiency.
        figures = {
            "finished_s": operator.finished_s,
            "efficiency": None,
            "believed_efficiency": None,
        }
        if is_stopped() and not operator.all_are_home:
            figures[CUT_SHORT] = limit
        recording.finish(
            operator.outcomes, final.obstacles, operator.statuses, figures, final.hazards
        )


def _for_once(site: Site) -> Site:
    """With the time to cover it as each cell's workload, so that the robots finish together."""
    scenario, demand = site.scenario, site.demand
    is_rim = ~inner_cells(site.coverable).ravel()[site.cells]
    lane = min(robot.swath_width for robot in scenario.robots) / site.grid.cell
    effort = np.where(demand.importance > 0, 1 + _RIM_LANE * lane * is_rim, 0.0)
    demand = replace(demand, workload=effort, every=np.full_like(demand.every, np.inf))
    return replace(site, scenario=replace(scenario, planner=SINGLE_SWEEP), demand=demand)


class _Operator:
    """Recalls the fleet when no robot has floor left to cover."""

    def __init__(self, site: Site) -> None:
        # The floor of a robot that has failed is handed on only after a silence.
        self._idle_s = _IDLE_S + (2 * SILENCE_S if site.scenario.events else 0)
        self._idle_since = math.inf
        self.finished_s: float | None = None
        self.all_are_home = False
        # While the floor was being covered. Robots that go home give up their regions.
        self.outcomes: Sequence[Outcome | None] = ()
        self.statuses: Sequence[Status] = ()

    def watch(self, truth: list[Beacon], fleet: Fleet) -> None:
        now = truth[0].stamp
        robots = [robot for number, robot in enumerate(fleet.robots) if fleet.is_alive(number)]
        if self.finished_s is None:
            self.outcomes, self.statuses = fleet.outcomes, [beacon.status for beacon in truth]
            is_idle = {robot.status.state for robot in robots if robot.status.on_duty} == {WAITING}
            is_idle &= all(robot.partition.agent.settled for robot in robots)
            self._idle_since = min(self._idle_since, now) if is_idle else math.inf
            if now - self._idle_since < self._idle_s:
                return
            self.finished_s = round(self._idle_since, 9)
        self.all_are_home = all(beacon.status.state in (PARKED, FAILED) for beacon in truth)
        for robot in robots:
            if not robot.follower.mission.recalled:
                robot.command(Command(RECALL, now))
