"""When a fleet is tried, and for how long."""

from __future__ import annotations

import math
from dataclasses import replace

from epc_coverage.scenario.hours import local_time
from epc_coverage.scenario.model import Scenario
from epc_coverage.sim.duration import default_duration, with_closed_time
from epc_coverage.world.building import build_site
from epc_coverage.world.deadlines import weighted_by_deadlines
from epc_coverage.world.job import rough_lap
from epc_coverage.world.opening_hours import working_stretches
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import shut_cells

# Splitting the floor and driving to the regions take a time that no fleet can shorten.
_SHORTEST_WINDOW_S = 300.0
# In times of 1 / decay rate, after which a level has forgotten that it began at 0.
_SETTLED_DECAYS = 3
# A zone that has hours is watched for this many of its deadlines, if it is ever open so long.
_DEADLINES_WATCHED = 3


def from_busiest_time(scenario: Scenario) -> Scenario:
    """Unless it has a `start`, from when the most work is open."""
    if scenario.start or not scenario.has_hours:
        return scenario
    site = build_site(scenario)
    work = weighted_by_deadlines(site).demand.workload

    def rank(stretch: tuple[float, float, frozenset[str]]) -> tuple[float, float]:
        begin, end, closed = stretch
        return float(
            work[~shut_cells(scenario.zones, closed, site.grid).ravel()[site.cells]].sum()
        ), end - begin

    begin = max(working_stretches(site, scenario.start_time), key=rank)[0]
    return replace(
        scenario, start=local_time(begin, scenario.time_zone).replace(tzinfo=None).isoformat()
    )


def window_for(site: Site) -> float:
    """That of `epc simulate`, with a whole round of charging in the scored half, and every zone."""
    batteries = (robot.battery for robot in site.scenario.robots if robot.docks)
    cycle = max((each.runtime / each.drain + each.charge_time for each in batteries), default=0.0)
    working_s = max(_filling_up(site), 2 * cycle, _SHORTEST_WINDOW_S)
    spans = default_duration(site), with_closed_time(site, working_s), _until_all_were_open(site)
    return float(math.ceil(max(spans)))


def _until_all_were_open(site: Site) -> float:
    scenario, longest = site.scenario, 0.0
    stretches = working_stretches(site, scenario.start_time)
    for zone in (zone for zone in scenario.zones if zone.hours):
        every = zone.every or scenario.every
        wanted = _DEADLINES_WATCHED * (every if every < math.inf else rough_lap(site))
        for begin, end, closed in stretches:
            if zone.name not in closed and wanted > 0:
                longest = max(longest, min(end, begin + wanted) - scenario.start_time)
                wanted -= end - begin
    return longest


def _filling_up(site: Site) -> float:
    """Twice the time in which a weak tool brings the floor to its lasting level."""
    robot, demand = site.scenario.robots[0], site.demand
    passes = demand.target.max() * robot.speed / (robot.production * 2 * robot.coverage_radius)
    # A pass covers the edge of its lane more briefly, and a lap takes longer than an ideal one.
    return 2 * float(min(2 * passes * site.ideal_lap, _SETTLED_DECAYS / demand.decay_rate.min()))
