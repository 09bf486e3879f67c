"""The site as it is now: its latest revision, with the zones that hours and orders have closed."""

from __future__ import annotations

from epc_coverage.errors import InputError
from epc_coverage.robot.behaviour.commands import Reply
from epc_coverage.robot.behaviour.evacuation import to_be_left
from epc_coverage.robot.navigation.speed_zones import allowed_speeds
from epc_coverage.robot.orders import CLEAN, CLOSE, OPEN, OrderBook, Orders
from epc_coverage.scenario.consistency import check_zone_name
from epc_coverage.scenario.hours import in_words
from epc_coverage.world.access import home_floor, own_site
from epc_coverage.world.opening_hours import OpeningHours, ZoneHours
from epc_coverage.world.parking import standby_places
from epc_coverage.world.site import Site


class Rules:
    """Times are seconds since 1970."""

    def __init__(self, site: Site, orders: OrderBook) -> None:
        self.orders = orders
        self.revise(site)

    def revise(self, site: Site) -> None:
        self._site, self._hours = site.opened, ZoneHours(site.opened)
        # The last answer, the orders that it follows, and the stretch of time for which it holds.
        self._answer: tuple[Site, Orders | None, float, float] = self._site, None, 0.0, 0.0

    def site_at(self, time: float) -> Site:
        site, orders, since, until = self._answer
        if orders is not self.orders.in_force or not since <= time < until:
            ordered = self.orders.closed & {zone.name for zone in self._site.scenario.zones}
            site = self._site.with_closed(ordered | self._hours.closed_at(time))
            self._answer = site, self.orders.in_force, time, self._hours.next_change(time)
        return site

    def obey(self, kind: str, zone: str, time: float, id: str) -> Reply:
        scenario = self._site.scenario
        try:
            check_zone_name(scenario, zone, kind)
        except InputError as error:
            return Reply(False, str(error))
        self.orders.give(kind, zone, time, id)
        text = {CLOSE: "closed '{}'", OPEN: "opened '{}'", CLEAN: "will cover '{}'"}[kind].format(
            zone
        )
        own_hours = next(each.hours for each in scenario.zones if each.name == zone)
        hours = OpeningHours(own_hours, scenario.time_zone)
        if kind == CLEAN and zone in self.orders.closed:
            text += ", once it is opened"
        elif kind != CLOSE and not hours.is_open(time):
            opens = in_words(hours.next_change(time), scenario.time_zone)
            text += f"; its hours keep it closed until {opens}"
        if not self.orders.save():
            text += " (a restart would undo it: the order cannot be saved)"
        return Reply(True, text)


def prepare(site: Site, robot: int) -> Site:
    """Work out, on any thread, what would hold up the robot's control step when it takes a site."""
    home_floor(site, robot)
    spec = site.scenario.robots[robot]
    own_site(site, robot).derived(allowed_speeds, spec.radius, spec.speed)
    site.derived(standby_places)
    if site.closed:
        site.derived(to_be_left, robot)
    return site
