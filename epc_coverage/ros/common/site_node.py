"""A node that runs on a scenario, and exchanges packets with the others that do."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from epc_coverage.deploy.robot_names import RobotNames
from epc_coverage.errors import InputError, MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.robot.jobs import run_now
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.orders import OrderBook, Orders
from epc_coverage.robot.rules import Rules, prepare
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.revision_copies import Copy
from epc_coverage.robot.storage.state_folder import open_state
from epc_coverage.robot.storage.timestamp import Timestamp
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.node import EpcNode
from epc_coverage.ros.common.revision_listener import RevisionListener
from epc_coverage.ros.common.rule_keeper import RuleKeeper
from epc_coverage.ros.common.topics import Topic
from epc_coverage.scenario import values
from epc_coverage.world.site import Site


class SiteNode(EpcNode):
    """Opens the scenario and the checkpoints, and takes each revision of the site in place."""

    # Of a robot's nodes, one saves the orders and passes them on.
    keeps_orders = False

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.revisions, checkpoints = open_state(
            self.get_namespace().strip("/").replace("/", ".") or name,
            self.setting("scenario", "", "The scenario file, or a Nav2 map YAML."),
            self.setting("state_dir", "", "A folder for checkpoints; empty for none."),
            self.setting("launch_id", "", "The same for every respawn in one launch."),
            self.setting("reload_from", "", "The file to reload zones from, if not `scenario`."),
            functools.partial(self.log.diagnose, "checkpoints"),
        )
        # A clock that waits for the node lets a search take no time.
        search = run_now if self.lockstep else self.background.search
        self.runtime = Runtime(
            self.log, checkpoints, search, self.background.write, self._timestamp
        )
        self.rules = Rules(self.revisions.running.site, OrderBook(checkpoints, self.keeps_orders))
        self.site = self.rules.site_at(self.site_time())
        self.fleet_size = len(self.site.scenario.robots)
        # Fingerprints of the fleet's other revisions, whose maps may differ.
        self.other_maps: set[int] = set()
        # By topic, a delivery that has to wait for the revision that its sender runs on.
        self._postponed: dict[str, Callable[[], None]] = {}
        self._revision_hooks: list[Callable[[], None]] = []
        self.follow_revisions()
        self.rule_keeper = RuleKeeper(self)

    def follow_revisions(self) -> None:
        RevisionListener(self, [topics.ZONES.of(robot) for robot in self.site.scenario.names])

    def site_time(self) -> float:
        return self.runtime.site_time(self.revisions.running.scenario, self.now())

    def note_tick(self, stamp: float) -> None:
        super().note_tick(stamp)
        if self.lockstep:
            self.rule_keeper.review()

    def take_revision(
        self, find: Callable[[], Copy | None], then: Callable[[Copy | InputError | None], None]
    ) -> None:
        """Finds it off the callback thread, runs the node on it, and tells how that went."""

        def found() -> Copy | InputError | None:
            try:
                copy = find()
            except InputError as error:
                return error
            if copy:
                self.prepare(Rules(copy.revision.site, self.rules.orders).site_at(self.site_time()))
            return copy

        def run_on(copy: Copy | InputError | None) -> None:
            if isinstance(copy, Copy) and copy.standing.serial > self.revisions.standing.serial:
                self._run_on(copy)
            then(copy)

        self.background.run(found, run_on)

    def after_revisions(self, callback: Callable[[], None]) -> None:
        self._revision_hooks.append(callback)

    def take_site(self, site: Site) -> None:
        self.site = site
        self.apply(site)
        for deliver in list(self._postponed.values()):
            deliver()

    def prepare(self, site: Site) -> Site:
        """Work out, on any thread, what would otherwise hold up `apply`."""
        _ = site.fingerprint
        return site

    def on_orders(self, orders: Orders) -> None:
        """Pass the orders in force on to whatever needs more of them than the closed zones."""

    def apply(self, site: Site) -> None:
        """Pass a revision, or other closed zones, on to whatever holds the site."""

    def packet_publisher(self, topic: Topic) -> Callable[[Packet], None]:
        publish = self.publisher(topic)
        return lambda packet: publish(codec.encode(packet, self.site.opened.fingerprint))

    def subscribe_packets(self, topic: Topic, callback: Callable[[Packet], object]) -> None:
        """Packets from nodes on another revision count too, or a reload would blind robots."""

        def receive(message: Any) -> None:
            self._postponed.pop(topic.name, None)
            packet, fingerprint = self.decode(message)
            try:
                if topic.holds_cells and not codec.is_on_same_map(
                    fingerprint, self.site.opened.fingerprint
                ):
                    raise MalformedMessageError("its cells are of another map")
                callback(packet)
            except MalformedMessageError:
                if fingerprint == self.site.opened.fingerprint:
                    raise
                # A region, say, may hold floor that this node has yet to open.
                self._postponed[topic.name] = functools.partial(deliver, message)

        deliver = self.subscribe(topic, receive)

    def decode(self, message: Any) -> tuple[Packet, int]:
        return codec.decode_any_revision(message, self.site.opened.fingerprint, *self.other_maps)

    def subscribe_beacons(self, callback: Callable[[Beacon], None]) -> None:
        self.subscribe_packets(
            topics.BEACONS, lambda packet: callback(Beacon.from_packet(packet, self.fleet_size))
        )

    def _run_on(self, copy: Copy) -> None:
        store, checkpoints = self.revisions, self.runtime.checkpoints
        is_edited, store.standing = copy.revision.zones != store.running.zones, copy.standing
        store.running = copy.revision
        if is_edited:
            self.get_logger().info(f"Running on the reloaded {copy.revision.label}.")
            self.other_maps.add(self.site.opened.fingerprint)
            checkpoints.map_digest = copy.revision.map
            checkpoints.earlier_maps = copy.standing.earlier_maps
            self.rules.revise(copy.revision.site)
            self.take_site(self.rules.site_at(self.site_time()))
        for hook in self._revision_hooks:
            hook()

    def _timestamp(self, now: float) -> Timestamp:
        return Timestamp.present(now if self.sim_time else None)


class RobotNode(SiteNode):
    """A node of the robot whose name is its namespace."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        robot, scenario = self.get_namespace().strip("/"), self.site.scenario
        if robot not in scenario.names:
            raise InputError(
                scenario.source,
                "robots",
                f"none is called '{robot}', the namespace of {name}",
                values.suggest(robot, scenario.names),
            )
        self.number = scenario.names.index(robot)
        self.robot = scenario.robots[self.number]
        self.attached = self.setting("attach", False, "Run beside the robot's own localiser.")
        self.names = RobotNames(self.robot, self.attached)
        self.pose_topic = topics.ATTACHED_POSE if self.attached else topics.POSE

    def robots_name(self, name: str) -> str:
        """Of a topic, a service or an action of the robot's own programs."""
        return self.names.resolved(name) if self.attached else name

    def robots_topic(self, topic: Topic, name: str | None = None) -> Topic:
        return topic.named(self.robots_name(name or topic.name))

    def follow_revisions(self) -> None:
        """One of the robot's nodes listens to the fleet, and the others to that one."""
        RevisionListener(self, [topics.ZONES])

    def prepare(self, site: Site) -> Site:
        return prepare(super().prepare(site), self.number)
