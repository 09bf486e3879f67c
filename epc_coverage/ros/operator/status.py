"""Keeps a `FleetView` up from the robots' topics, for the monitor and for `epc status`."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from epc_coverage.errors import MalformedMessageError
from epc_coverage.fleet.recent_incidents import RecentIncident, incidents_from_packet
from epc_coverage.fleet.status import Condition, FleetView
from epc_coverage.fleet.status_document import closed_zones
from epc_coverage.packet import Packet
from epc_coverage.partition.law import Outcome
from epc_coverage.robot.messages import Beacon, Hazards
from epc_coverage.robot.navigation.obstacle_packets import obstacles_from_packet
from epc_coverage.robot.orders import OrderBook, Orders
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.conversions import from_time
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.operator.client import temporary_node
from epc_coverage.world.site import Site

Subscribe = Callable[[Topic, Callable[[Packet], object]], None]


class FleetSeen(NamedTuple):
    """What a short look at a fleet shows."""

    robots: list[Condition]
    incidents: list[RecentIncident]
    # Why a message was dropped, if one was.
    dropped: str
    # By zone, "an order" or "its hours".
    closed: dict[str, str]


def watch_regions_and_obstacles(view: FleetView, subscribe: Subscribe) -> None:
    def on_region(robot: int, packet: Packet) -> None:
        view.on_outcome(robot, Outcome.from_packet(packet, view.site))

    def on_obstacles(robot: int, packet: Packet) -> None:
        view.on_obstacles(robot, obstacles_from_packet(packet, view.site))

    for robot, name in enumerate(view.site.scenario.names):
        subscribe(topics.REGION.of(name), functools.partial(on_region, robot))
        subscribe(topics.OBSTACLES.of(name), functools.partial(on_obstacles, robot))
    subscribe(topics.HAZARDS, lambda p: view.on_hazards(Hazards.from_packet(p, view.site)))


def look_at_fleet(site: Site, seconds: float) -> FleetSeen:
    with temporary_node("status") as (node, spin):
        began, fleet_size = time.monotonic(), len(site.scenario.robots)
        view, simulated_now, dropped = FleetView(site, began), 0.0, ""
        # The monitor's, which has watched for longer.
        told: list[RecentIncident] | None = None
        orders = OrderBook()

        def subscribe(topic: Topic, callback: Callable[[Packet], object]) -> None:
            def on_message(message: Any) -> None:
                nonlocal dropped
                try:
                    # The file may have been edited since the fleet last reloaded it.
                    callback(codec.decode_any_revision(message, site.fingerprint)[0])
                except MalformedMessageError as error:
                    dropped = str(error)

            node.create_subscription(topic.type, topic.name, on_message, topic.qos(False))

        def on_beacon(packet: Packet) -> None:
            clock = simulated_now if view.simulated else time.time()
            view.on_beacon(Beacon.from_packet(packet, fleet_size), time.monotonic(), clock)

        def on_incidents(packet: Packet) -> None:
            nonlocal told
            told = incidents_from_packet(packet)

        def on_clock(message: Any) -> None:
            nonlocal simulated_now
            view.simulated, simulated_now = True, from_time(message.clock)

        ticks = topics.ANY_CLOCK
        node.create_subscription(ticks.type, ticks.name, on_clock, ticks.qos(False))
        subscribe(topics.BEACONS, on_beacon)
        subscribe(topics.INCIDENTS, on_incidents)
        subscribe(topics.ORDERS, lambda packet: orders.merge(Orders.from_packet(packet).orders))
        watch_regions_and_obstacles(view, subscribe)
        while (now := time.monotonic()) < began + seconds:
            spin()
        robots = [view.condition(robot, now) for robot in range(fleet_size)]
        clock = site.scenario.start_time + simulated_now if view.simulated else time.time()
        closed = closed_zones(site, orders.closed, clock)
        return FleetSeen(robots, view.incidents(now) if told is None else told, dropped, closed)
