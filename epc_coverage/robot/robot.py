"""One robot: its four components, wired together as its four nodes are by topics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from epc_coverage.geometry.grid import SLACK
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.commands import Command, Reply
from epc_coverage.robot.components.coverage_map import CoverageMapComponent
from epc_coverage.robot.components.follower import FollowerComponent, FollowerOptions
from epc_coverage.robot.components.partition import PartitionComponent
from epc_coverage.robot.components.planner import PlannerComponent
from epc_coverage.robot.control.actions import ActionEvent, Actuation
from epc_coverage.robot.coverage.backfill import Excerpt, Span
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.localisation.supervisor import InitialPose, Publishers
from epc_coverage.robot.messages import (
    NO_TOUCH,
    Beacon,
    Hazards,
    PartitionRound,
    Plan,
    Scan,
    StampedPose,
    Status,
    Touch,
)
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.robot.orders import OrderBook, Orders
from epc_coverage.robot.period import Period
from epc_coverage.robot.rules import Rules
from epc_coverage.robot.runtime import Runtime
from epc_coverage.world.site import Site

# What robots send to each other.
Broadcast = Beacon | PartitionRound | Span | Excerpt | Hazards | Orders
# For robots that have just started, or have missed a message.
_REPEAT_ORDERS_S = 5.0


class Readings(NamedTuple):
    """What a robot's drivers, AMCL and action servers have sent since its last step."""

    odometry: StampedPose | None
    fix: StampedPose | None
    scan: Scan | None
    battery: BatteryReading | None = None
    answers: Sequence[ActionEvent] = ()
    touch: Touch = NO_TOUCH
    # From between the last step's `odometry` and this one's, in order.
    earlier_odometry: Sequence[StampedPose] = ()


class Hearing(NamedTuple):
    """The state that beacons update. Robots that hear exactly the same beacons can share it."""

    replica: FieldReplica
    neighbours: Neighbours

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        self.replica.on_beacon(beacon, now)
        self.neighbours.on_beacon(beacon, now)


class Robot:
    """The four components of one robot, for the simulator.

    At each step, call `sense`, `receive` for each message from the fleet, and then `act`.
    """

    def __init__(
        self,
        site: Site,
        number: int,
        runtime: Runtime,
        options: FollowerOptions,
        now: float = 0.0,
        round_s: float = 0.0,
        hearing: Hearing | None = None,
    ) -> None:
        replica, neighbours = hearing or (None, None)
        start = site.scenario.robots[number].start_pose
        self._runtime, self._rules = runtime, Rules(site, OrderBook(runtime.checkpoints))
        self._site = site = self._rules.site_at(runtime.site_time(site.scenario, now))
        self._orders, self._repeats = Orders(()), Period(_REPEAT_ORDERS_S)
        self.coverage_map = CoverageMapComponent(
            site, number, runtime, start, replica, fits_scans=not options.ideal_base
        )
        self.partition = PartitionComponent(site, number, runtime, now, round_s, neighbours)
        self.planner = PlannerComponent(site, number)
        self.follower = FollowerComponent(site, number, runtime, options, now, neighbours)
        self.status = Status()
        # What the latest step has to tell the others.
        self.hazards: Hazards | None = None
        self._actuations: list[Actuation] = []
        self._plan_time = site.scenario.conditions.plan_time
        # A plan that is still being made, and when it will be ready.
        self._coming: tuple[Plan, float] | None = None
        if hearing is None:
            self.coverage_map.replica.restore(now)
        self._pass_on_region(now)

    def sense(self, readings: Readings, now: float) -> Beacon | None:
        """From odometry and AMCL to a pose, which goes to the follower and into a beacon."""
        coverage_map, follower = self.coverage_map, self.follower
        if readings.odometry:
            for odometry in (*readings.earlier_odometry, readings.odometry):
                coverage_map.on_odometry(odometry, now)
                follower.on_odometry(odometry)
        follower.on_touch(readings.touch)
        if readings.fix:
            coverage_map.localisation.on_fix(*readings.fix)
        coverage_map.localisation.on_touch(readings.touch, now)
        if readings.scan:
            coverage_map.localisation.on_scan(readings.scan, now)
        if beacon := coverage_map.due_beacon(now):
            follower.on_pose(StampedPose(beacon.stamp, beacon.pose), now)
        if readings.scan:
            follower.on_scan(readings.scan, now)
        if readings.battery:
            coverage_map.localisation.on_battery(readings.battery)
            follower.on_battery(readings.battery, now)
        for answer in readings.answers:
            self._actuations += follower.on_action_event(answer, now)
        return beacon

    def act(self, now: float) -> list[Actuation]:
        """One control step: from the pose, through the mission and the gate, to the wheels."""
        actuations, self._actuations = self._actuations, []
        self._deliver_plan(now)
        if output := self.follower.step(now):
            actuations += output.actuations
            self.status, self.hazards = output.status, output.hazards
            self.coverage_map.on_status(output.status)
            if output.obstacles is not None:
                self.planner.on_obstacles(output.obstacles)
                self.partition.on_obstacles(output.obstacles)
            if output.plan_request:
                self._plan(output.plan_request, now)
        return actuations

    def _plan(self, request: StampedPose, now: float) -> None:
        self.coverage_map.on_plan_request(request)
        self.planner.on_request(request)
        if field := self.coverage_map.due_field(now):
            self.planner.on_field(field)
        if job := self.planner.due_job():
            self._coming = job(), now + self._plan_time
            self._deliver_plan(now)

    def _deliver_plan(self, now: float) -> None:
        if self._coming and now >= self._coming[1] - SLACK:
            (plan, _), self._coming = self._coming, None
            self.planner.complete(plan)
            self.follower.on_plan(plan)

    def receive(self, message: Broadcast, now: float) -> None:
        """Hand a message from the fleet, or one of its own, to the components that use it."""
        if isinstance(message, Beacon):
            self.coverage_map.replica.on_beacon(message, now)
            self.partition.on_beacon(message, now)
            self.follower.on_beacon(message, now)
        elif isinstance(message, PartitionRound):
            self.partition.on_round(message, now)
        elif isinstance(message, Hazards):
            self.follower.on_hazards(message, now)
        elif isinstance(message, Orders):
            self._rules.orders.merge(message.orders)
        elif isinstance(message, Span):
            self.partition.on_history_request(message)
        else:
            self.coverage_map.replica.on_excerpt(message)

    def negotiate(self, now: float) -> list[PartitionRound]:
        """Take the turns of the partition law that are due."""
        while turn := self.partition.due_turn(now):
            self.partition.complete(turn.compute())
        self._pass_on_region(now)
        return self.partition.outgoing(now)

    def review_duty(self, now: float) -> None:
        """Tell the partition agent where the robot is and whether it works, before `negotiate`."""
        self.partition.review(now)
        self._pass_on_region(now)

    def maintain(
        self, publishers: Publishers, now: float
    ) -> tuple[InitialPose | None, list[Span | Excerpt]]:
        """Checkpoints, a pose that AMCL is owed, and questions and answers about missed beacons."""
        localisation, replica = self.coverage_map.localisation, self.coverage_map.replica
        localisation.on_publishers(publishers, now)
        answers = self.partition.history_answers(now)
        return localisation.maintain(now), [*replica.maintain(now), *answers]

    def command(self, command: Command) -> Reply:
        commands = self.follower.commands
        return commands.confirmed(commands.obey(command))

    def order(self, kind: str, zone: str, now: float, id: str) -> Reply:
        return self._rules.obey(kind, zone, self._runtime.site_time(self._site.scenario, now), id)

    def follow_rules(self, now: float) -> Orders | None:
        """Close and open zones as hours and orders say. Returns any orders to pass on now."""
        site = self._rules.site_at(self._runtime.site_time(self._site.scenario, now))
        if site is not self._site:
            self._take(site, now)
        orders, is_news = self._rules.orders.in_force, self._rules.orders.in_force != self._orders
        if is_news:
            self._orders = orders
            self.coverage_map.replica.on_orders(orders, now)
            self.planner.on_orders(orders)
            self.follower.on_orders(orders)
        return orders if is_news or (orders.orders and self._repeats.is_due(now)) else None

    def apply(self, site: Site, now: float) -> None:
        """Take a revision of the site, in place."""
        self._rules.revise(site)
        self._take(self._rules.site_at(self._runtime.site_time(site.scenario, now)), now)

    @property
    def site(self) -> Site:
        """As it is now."""
        return self._site

    @property
    def orders(self) -> Orders:
        """Those that it follows."""
        return self._orders

    def _take(self, site: Site, now: float) -> None:
        self._site = site
        self.coverage_map.apply(site)
        self.partition.apply(site, now)
        self.planner.apply(site)
        self.follower.apply(site)
        self._pass_on_region(now)

    def _pass_on_region(self, now: float) -> None:
        if update := self.partition.new_region(now):
            self.coverage_map.on_region(update)
            self.planner.on_region(update)
