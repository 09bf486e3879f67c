"""Whether the site and each zone are open at a time, and how early robots must leave a zone."""

from __future__ import annotations

import bisect
import math
from typing import TYPE_CHECKING

import numpy as np

from epc_coverage.arrays import Mask
from epc_coverage.geometry.geodesic import travel_seconds
from epc_coverage.scenario.hours import DAY_S, Hours, TimeZone, open_spans
from epc_coverage.world.access import home_floor, own_site, usable_docks
from epc_coverage.world.zone_cells import speed_limits

if TYPE_CHECKING:
    from epc_coverage.world.site import Site

WEEK_S = 7 * DAY_S
# The way out may take this many times as long as at full speed, and this much more for traffic.
_SLOWNESS, _HOLD_UP_S = 1.5, 60.0


class OpeningHours:
    """When one place is open. Times are seconds since 1970."""

    def __init__(self, hours: Hours | None, zone: TimeZone, early_s: float = 0.0) -> None:
        """With `early_s`, it closes so much sooner."""
        self._hours, self._zone, self._early_s = hours, zone, early_s
        # The times at which it opens and closes, in turn, and the stretch for which they hold.
        self._changes: list[float] = []
        self._known = math.inf, -math.inf

    def is_open(self, time: float) -> bool:
        return self._hours is None or self._passed(self._hours, time) % 2 == 1

    def next_change(self, time: float) -> float:
        """Infinite if there is none."""
        if self._hours is None:
            return math.inf
        passed = self._passed(self._hours, time)
        change = self._changes[passed] if passed < len(self._changes) else math.inf
        # Hours repeat every week.
        return change if change < time + WEEK_S + DAY_S else math.inf

    def _passed(self, hours: Hours, time: float) -> int:
        if not self._known[0] <= time <= self._known[1]:
            self._known = time - DAY_S, time + WEEK_S
            spans = open_spans(hours, self._zone, time - 2 * DAY_S, time + 3 * WEEK_S)
            early = ((opens, closes - self._early_s) for opens, closes in spans)
            self._changes = [at for span in early if span[0] < span[1] for at in span]
        return bisect.bisect_right(self._changes, time)


class ZoneHours:
    """Which zones their hours keep closed. Times are seconds since 1970."""

    def __init__(self, site: Site, early: bool = True) -> None:
        """If `early`, a zone counts as closed from when robots must begin to leave it."""
        scenario = site.scenario
        self._zones = {zone.name: zone.hours for zone in scenario.zones if zone.hours}
        early_s = site.opened.derived(time_to_leave) if early and self._zones else 0.0
        self._opening = {
            hours: OpeningHours(hours, scenario.time_zone, early_s)
            for hours in self._zones.values()
        }

    def closed_at(self, time: float) -> frozenset[str]:
        shut = {hours for hours, each in self._opening.items() if not each.is_open(time)}
        return frozenset(name for name, hours in self._zones.items() if hours in shut)

    def next_change(self, time: float) -> float:
        return min((each.next_change(time) for each in self._opening.values()), default=math.inf)


def working_stretches(
    site: Site, start: float, early: bool = False
) -> list[tuple[float, float, frozenset[str]]]:
    """A week's stretches in which the fleet works, each with the zones that are closed in it."""
    scenario, time, stretches = site.scenario, start, []
    own, zones = OpeningHours(scenario.hours, scenario.time_zone), ZoneHours(site, early)
    while time < start + WEEK_S:
        end = min(own.next_change(time), zones.next_change(time), start + WEEK_S)
        stretches += [(time, end, zones.closed_at(time))] if own.is_open(time) else []
        time = end
    return stretches


def when_most_is_closed(site: Site) -> Site:
    """With every zone closed that has hours."""
    return site.with_closed(site.closed | {z.name for z in site.scenario.zones if z.hours})


def time_to_leave(site: Site) -> float:
    """Seconds in which any robot gets out of the zones that have hours, and from behind them."""
    shut, longest = when_most_is_closed(site), 0.0
    limits = speed_limits(site.scenario.zones, site.grid)
    kinds = {(own_site(site, n), r.docks, r.speed): n for n, r in enumerate(site.scenario.robots)}
    for (own, _, speed), robot in kinds.items():
        stays = home_floor(shut, robot)
        if own_site(shut, robot).free is own.free:
            # With all closed it has nowhere to go, but it may have to cross the floor to one zone.
            stays = np.zeros_like(stays)
            stays.ravel()[np.argmax(own.floor)] = True
        speeds = speed if limits is None else np.minimum(limits, speed)
        seconds = travel_seconds(site.grid, stays, own.floor, speeds)
        longest = max(longest, float(seconds[np.isfinite(seconds)].max()))
    # In whole steps of ten seconds, on which all computers agree.
    return 10.0 * math.ceil((_SLOWNESS * longest + _HOLD_UP_S) / 10)


def where_to_start(site: Site, robot: int) -> Mask:
    """The floor on which a simulation may put a robot that has no start."""
    then = site.with_closed(ZoneHours(site).closed_at(site.scenario.start_time))
    floor, home = home_floor(then, robot), site.home_of(robot)
    homes = [home] if home else [site.piece_at(*d.pose[:2]) for d in usable_docks(site, robot)]
    return floor & np.isin(site.pieces, homes) if homes else floor
