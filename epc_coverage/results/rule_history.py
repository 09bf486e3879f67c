"""What was in force at each time of a run: which revision of the site, and which zones closed."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from epc_coverage.robot.orders import CLEAN, CLOSE
from epc_coverage.scenario.hours import local_time, moment
from epc_coverage.world.opening_hours import OpeningHours, ZoneHours
from epc_coverage.world.site import Site

# Sites take much memory, and a run is read in order of time.
_SITES_KEPT = 2


class GivenOrder(NamedTuple):
    """An order, at the time of the run at which it became known."""

    time: float
    kind: str
    zone: str
    id: str = ""


class Edit(NamedTuple):
    """A revision, from the time of the run at which it held."""

    time: float
    site: Callable[[], Site]
    text: str


class Stretch(NamedTuple):
    """A time in which nothing changes, within one local day."""

    # With the zones that are closed in it.
    site: Site
    is_open: bool
    day: date
    until: float


class RuleHistory:
    """Times are the run's own. Edits and orders are added in order of time."""

    def __init__(self, site: Site, origin: float, orders: Iterable[GivenOrder] = ()) -> None:
        """`origin` is time 0, in seconds since 1970."""
        self.origin, self.orders = origin, list(orders)
        self.edits: list[Edit] = []
        self._first = site.opened
        self._revision = functools.lru_cache(_SITES_KEPT)(self._load)

    @classmethod
    def of_simulation(cls, site: Site) -> RuleHistory:
        events = sorted(site.scenario.events, key=lambda event: event.time)
        orders = (GivenOrder(event.time, *event.order) for event in events if event.order)
        return cls(site, site.scenario.start_time, orders)

    def site_at(self, time: float) -> Site:
        """With every zone open."""
        return self._revision(self._edits_by(time))[0]

    def stretch_at(self, time: float) -> Stretch:
        edits, now = self._edits_by(time), self.origin + time
        site, own_hours, zone_hours = self._revision(edits)
        given = bisect.bisect_right(self.orders, time, key=lambda order: order.time)
        last = {order.zone: order.kind for order in self.orders[:given] if order.kind != CLEAN}
        ordered = {zone.name for zone in site.scenario.zones if last.get(zone.name) == CLOSE}
        # Adding the origin and taking it off again may have left a change a hair ahead.
        now, zone = now + 1e-6, site.scenario.time_zone
        day = local_time(now, zone).date()
        by_clock = (
            own_hours.next_change(now),
            zone_hours.next_change(now),
            moment(day, 24 * 60, zone),
        )
        later = [o.time for o in self.orders[given : given + 1]] + [
            e.time for e in self.edits[edits : edits + 1]
        ]
        until = min([min(by_clock) - self.origin, *later])
        closed = zone_hours.closed_at(now) | ordered
        return Stretch(site.with_closed(closed), own_hours.is_open(now), day, until)

    def stretches(self, start: float, end: float) -> Iterator[tuple[float, Stretch]]:
        """Each with its start."""
        while start < end:
            stretch = self.stretch_at(start)
            yield start, stretch
            start = stretch.until

    def _edits_by(self, time: float) -> int:
        return bisect.bisect_right(self.edits, time, key=lambda edit: edit.time)

    def _load(self, edits: int) -> tuple[Site, OpeningHours, ZoneHours]:
        site = self.edits[edits - 1].site().opened if edits else self._first
        own = OpeningHours(site.scenario.hours, site.scenario.time_zone)
        return site, own, ZoneHours(site, early=False)
