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
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.state_folder import open_state
from epc_coverage.robot.storage.timestamp import Timestamp
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.node import EpcNode
from epc_coverage.ros.common.revision_listener import RevisionListener
from epc_coverage.ros.common.topics import Topic
from epc_coverage.scenario import values
from epc_coverage.world.revision import Revision
from epc_coverage.world.site import Site


class SiteNode(EpcNode):
    """Opens the scenario and the checkpoints, and takes each revision of the site in place."""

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
        self.site = self.revisions.running.site
        self.fleet_size = len(self.site.scenario.robots)
        # By topic, a delivery that has to wait for the revision that its sender runs on.
        self._postponed: dict[str, Callable[[], None]] = {}
        self.follow_revisions()

    def follow_revisions(self) -> None:
        RevisionListener(self, [topics.ZONES.of(robot) for robot in self.site.scenario.names])

    def run_on(self, revision: Revision) -> None:
        self.revisions.running, self.site = revision, revision.site
        self.get_logger().info("Running on the reloaded zones.")
        self.apply(revision.site)
        for deliver in list(self._postponed.values()):
            deliver()

    def apply(self, site: Site) -> None:
        """Pass a revision on to whatever holds the site."""

    def packet_publisher(self, topic: Topic) -> Callable[[Packet], None]:
        publish = self.publisher(topic)
        return lambda packet: publish(codec.encode(packet, self.site.fingerprint))

    def subscribe_packets(self, topic: Topic, callback: Callable[[Packet], None]) -> None:
        """Packets from nodes on another revision count too, or a reload would blind robots."""

        def receive(message: Any) -> None:
            self._postponed.pop(topic.name, None)
            packet, fingerprint = codec.decode_any_revision(message, self.site.fingerprint)
            try:
                callback(packet)
            except MalformedMessageError:
                if fingerprint == self.site.fingerprint:
                    raise
                # A region, say, may hold floor that this node has yet to open.
                self._postponed[topic.name] = functools.partial(deliver, message)

        deliver = self.subscribe(topic, receive)

    def subscribe_beacons(self, callback: Callable[[Beacon], None]) -> None:
        self.subscribe_packets(
            topics.BEACONS, lambda packet: callback(Beacon.from_packet(packet, self.fleet_size))
        )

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
        RevisionListener(self, [topics.ZONES])
