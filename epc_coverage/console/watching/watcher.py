"""Turns what is heard of a fleet, real or simulated, into the parts of the page."""

from __future__ import annotations

import operator
import time
from collections.abc import Sequence
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.console import pictures
from epc_coverage.console.channel import Channel
from epc_coverage.console.errors import ApiError
from epc_coverage.console.watching.feed import Feed
from epc_coverage.console.watching.layout import site_layout
from epc_coverage.console.watching.saved_site import SavedSite
from epc_coverage.errors import InputError
from epc_coverage.fleet.alerts import Alert, Alerts
from epc_coverage.fleet.service_due import ServiceDue
from epc_coverage.fleet.status import Condition, FleetView
from epc_coverage.fleet.status_document import closed_zones, status_document
from epc_coverage.geometry.pose import wrap_angle
from epc_coverage.planning.paths import arc_lengths
from epc_coverage.results.final_state import hazard_places
from epc_coverage.results.rule_history import GivenOrder
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.orders import CLOSE, Orders
from epc_coverage.robot.period import Period
from epc_coverage.scenario import values
from epc_coverage.scenario.consistency import check_zone_name
from epc_coverage.scenario.hours import local_time
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.region import owner_image
from epc_coverage.world.revision import Revision
from epc_coverage.world.site import Site
from epc_coverage.world.zone_reach import out_of_reach

ALL_ROBOTS = "all"
_PLAN_SPACING, _PLAN_POINTS, _ORDERS_KEPT = 0.2, 30, 1000


class Fleet(Protocol):
    """What a watcher needs from whoever feeds it."""

    replica: FieldReplica

    @property
    def revision(self) -> Revision: ...

    def now(self) -> float: ...

    def site_time(self) -> float: ...

    def plan_of(self, robot: int) -> Points: ...


def answer(robot: str, confirmed: bool, text: str) -> dict[str, Any]:
    """One robot's, to an order."""
    return {"robot": robot, "confirmed": confirmed, "text": text}


class Watcher:
    """Its owner keeps `view` and the replica up, and calls `review` and `feed.send_due` often."""

    def __init__(self, fleet: Fleet, site: Site, channel: Channel, simulated: bool) -> None:
        self._fleet, self._channel, settings = fleet, channel, channel.settings
        self.view = FleetView(site, fleet.now(), simulated)
        # A live fleet's scenario has been fetched into a temporary file, which nobody knows.
        self._source = Path(settings["file"]) if settings["live"] else site.scenario.source
        # Those of a robot that has left the fleet are cleared at the first review.
        self._told = [Alert(**each) for each in settings["alerts"]]
        self._alerts, self._reviews = Alerts(self._scenario, self._told), Period(1.0)
        self._orders, self._history = Orders(()), list[GivenOrder]()
        self._since, self._heard_at = fleet.site_time(), 0.0
        self.saved = SavedSite(Path(settings["file"]))
        self._shown_outcomes: Sequence[object] = ()
        self._shown_hazards: object = None
        self._take(site)
        # The shares add up to 44 kB/s.
        self.feed = feed = Feed(channel.publish)
        feed.add("poses", self._poses, 0.05, 6000)
        feed.add("status", self.status, 1.0, 10_000)
        feed.add("zones", self.zones, 1.0, 4000)
        feed.add("coverage", self._coverage, 1.0, 15_000)
        feed.add("plans", self._plans, 1.0, 5000)
        feed.add("regions", self._regions, 1.0, 4000)
        feed.add("hazards", self._hazards, 2.0)
        feed.add("saved", lambda: self.saved.news(fleet.revision), 1.0)

    def apply(self, site: Site) -> None:
        is_revised = site.opened is not self.view.site.opened
        self.view.apply(site)
        if is_revised:
            self._take(site)

    def on_beacon(self, beacon: Beacon, now: float, clock: float) -> None:
        self.view.on_beacon(beacon, now, clock)
        self._heard_at = time.time()

    def on_orders(self, orders: Orders) -> None:
        new = (order for order in orders.orders if order not in self._orders.orders)
        self._history += [GivenOrder(order.time, order.kind, order.zone) for order in new]
        self._orders, self._history = orders, sorted(self._history)[-_ORDERS_KEPT:]
        self._due.rules.orders = self._history

    def count_anew(self) -> None:
        """The field has learnt of visits that lie in the past."""
        self._due = ServiceDue(self.view.site, self._since, self._history)

    def review(self) -> None:
        """By the fleet's clock, so that a fast simulation misses no alert."""
        if self._reviews.is_due(now := self._fleet.now()):
            self._alerts.review(self._conditions(), now, self._fleet.site_time())
            if (alerts := self._alerts.open) != self._told:
                self._told = alerts
                self._channel.publish("alerts", [alert._asdict() for alert in alerts])

    def robots_called(self, name: str, or_all: bool = True) -> list[int]:
        names = self.view.site.scenario.names
        if or_all and name == ALL_ROBOTS:
            return list(range(len(names)))
        if name not in names:
            text = f"No robot is called {name!r}. {values.suggest(name, names)}"
            raise ApiError(HTTPStatus.NOT_FOUND, text)
        return [names.index(name)]

    def require_zone(self, name: str) -> None:
        try:
            check_zone_name(self._scenario, name, "zones")
        except InputError as error:
            raise ApiError(HTTPStatus.NOT_FOUND, str(error)) from None

    def status(self) -> dict[str, Any]:
        incidents = self.view.incidents(self._fleet.now())
        return status_document(self._conditions(), incidents, self._closed())

    def zones(self) -> list[dict[str, Any]]:
        self._due.update(self._fleet.replica.field, self._fleet.now(), self._fleet.site_time())
        site, closed = self.view.site, self._closed()
        lost, named = out_of_reach(site), {zone.name: zone for zone in site.scenario.zones}
        return [
            zone._asdict()
            | {
                "takes_orders": zone.name in named,
                "hours": named[zone.name].hours if zone.name in named else None,
                "closed_by": closed.get(zone.name),
                "out_of_reach": lost[zone.name].cause if zone.name in lost else None,
            }
            for zone in self._due.zones()
        ]

    @property
    def _scenario(self) -> Scenario:
        return replace(self.view.site.scenario, source=self._source)

    def _take(self, site: Site) -> None:
        self._channel.publish("site", site_layout(site, self._source))
        self._shown_outcomes = ()
        self.count_anew()

    def _conditions(self) -> list[Condition]:
        now = self._fleet.now()
        return [self.view.condition(n, now) for n in range(len(self.view.site.scenario.robots))]

    def _closed(self) -> dict[str, str]:
        ordered = {order.zone for order in self._orders.orders if order.kind == CLOSE}
        return closed_zones(self.view.site, ordered, self._fleet.site_time())

    def _poses(self) -> dict[str, Any]:
        """`heard_at` is when the newest arrived, in seconds since 1970 by this computer."""
        zone, beacons = self.view.site.scenario.time_zone, self.view.beacons(self._fleet.now())
        return {
            "clock": f"{local_time(self._fleet.site_time(), zone):%a %Y-%m-%d %H:%M:%S}",
            "heard_at": round(self._heard_at, 3),
            "robots": [
                [robot, round(x, 2), round(y, 2), round(wrap_angle(yaw), 2)]
                for robot, _, (x, y, yaw), _ in beacons
            ],
        }

    def _plans(self) -> list[list[list[float]]]:
        now, beacons = self._fleet.now(), self.view.beacons(self._fleet.now())
        moving = (
            b.robot for b in beacons if b.status.at_work and not self.view.is_silent(b.robot, now)
        )
        plans: list[list[list[float]]] = [[] for _ in self.view.site.scenario.robots]
        for robot in moving:
            if len(path := self._fleet.plan_of(robot)):
                marks = arc_lengths(path).searchsorted(np.arange(_PLAN_POINTS) * _PLAN_SPACING)
                plans[robot] = path[np.unique(marks.clip(max=len(path) - 1))].round(2).tolist()
        return plans

    def _coverage(self) -> dict[str, Any]:
        levels, due = self._fleet.replica.field.levels(self._fleet.now()), self._due
        return pictures.coverage_layer(
            self.view.site.opened, levels, due.deadline_used, due.is_dirty
        )

    def _regions(self) -> dict[str, Any] | None:
        site, outcomes = self.view.site.opened, self.view.outcomes(self._fleet.now())
        if self._shown_outcomes and all(map(operator.is_, outcomes, self._shown_outcomes)):
            return None
        self._shown_outcomes = outcomes
        regions = [outcome.region if outcome else None for outcome in outcomes]
        return pictures.regions_layer(site, owner_image(site, regions))

    def _hazards(self) -> dict[str, Any] | None:
        if (hazards := self.view.hazards()) == self._shown_hazards:
            return None
        self._shown_hazards = hazards
        return hazard_places(self.view.site, hazards)
