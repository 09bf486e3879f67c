"""How long a simulated run lasts, and the seeds that it takes."""

from __future__ import annotations

import math

from epc_coverage.coverage.error import has_deadline
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario import values
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.job import rough_lap
from epc_coverage.world.opening_hours import WEEK_S, working_stretches
from epc_coverage.world.site import Site

MAX_DURATION = 366 * 86400
DURATION = values.limited(values.period, lambda time: time <= MAX_DURATION, "at most 366d")
SEED = values.whole_number(0, 2**32 - 1)
_DEFAULT_LAPS = 4
_DEFAULT_DEADLINES = 3


def run_duration(site: Site, seconds: float | None) -> float:
    """What was asked for or else the default, in whole steps."""
    return in_whole_steps(seconds or default_duration(site), site.scenario.step)


def default_duration(site: Site) -> float:
    every = site.demand.every[has_deadline(site.demand)]
    lap = rough_lap(site)
    wanted = max(_DEFAULT_LAPS * lap, _DEFAULT_DEADLINES * float(every.max(initial=0)))
    return with_closed_time(site, wanted)


def with_closed_time(site: Site, working_s: float) -> float:
    """How long a run must last for the fleet to work so long."""
    if not site.scenario.hours:
        return working_s
    stretches = working_stretches(site, start := site.scenario.start_time)
    weeks, left = divmod(working_s - SLACK, sum(end - begin for begin, end, _ in stretches))
    for begin, end, _ in stretches:
        if left <= end - begin:
            break
        left -= end - begin
    return weeks * WEEK_S + begin - start + left


def in_whole_steps(seconds: float, step: float) -> float:
    return round(max(math.ceil(seconds / step - 1e-9), 1) * step, 9)


def refuse_endless(scenario: Scenario, duration: float) -> None:
    if duration > MAX_DURATION + scenario.step:
        problem = f"a run would last {duration / 86400:,.0f} days, which is over a year"
        cure = "Give --duration, or check 'every' and the robots' speeds."
        raise InputError(scenario.source, "", problem, cure)
