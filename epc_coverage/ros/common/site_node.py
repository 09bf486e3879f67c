"""A node that runs on a scenario, and exchanges packets with the others that do."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any

from epc_coverage.errors import InputError, MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.storage.revisions import Revision
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.node import EpcNode
from epc_coverage.ros.common.node_state import NodeState
from epc_coverage.ros.common.revision_listener import RevisionListener
from epc_coverage.ros.common.topics import Topic
from epc_coverage.scenario import values
from epc_coverage.world.site import Site


class SiteNode(EpcNode):
    def __init__(self, name: str, state: NodeState | None = None, **options: Any) -> None:
        """`state` is from the node whose place this one takes, after a reload."""
        super().__init__(name, **options)
        # Set by a node that is to be built anew.
        self.outdated = False
        owner = self.get_namespace().strip("/").replace("/", ".") or name
        scenario = self.setting("scenario", "", "The scenario file, or a Nav2 map YAML.")
        state_dir = self.setting("state_dir", "", "A folder for checkpoints; empty for none.")
        launch_id = self.setting("launch_id", "", "The same for every respawn in one launch.")
        warn = functools.partial(self.warn, "checkpoints")
        self.state = state or NodeState(owner, scenario, state_dir, launch_id, self.lockstep, warn)
        self.state.warn, self.revisions = warn, self.state.revisions
        self.site = self.revisions.running.site
        self.fleet_size = len(self.site.scenario.robots)
        if not self.lockstep:
            self.follow_reloads()

    def follow_reloads(self) -> None:
        RevisionListener(self, [topics.ZONES.of(robot) for robot in self.site.scenario.names])

    def run_on(self, revision: Revision) -> None:
        self.revisions.running = revision
        self.get_logger().info("Running on the reloaded zones.")
        self.take_site(revision.site)

    def take_site(self, site: Site) -> None:
        """After a reload. Unless a node can do better, its process builds it anew."""
        self.outdated = True

    def packet_publisher(self, topic: Topic) -> Callable[[Packet], None]:
        publish = self.publisher(topic)
        return lambda packet: publish(codec.encode(packet, self.site.fingerprint))

    def subscribe_packets(
        self,
        topic: Topic,
        callback: Callable[[Packet], None],
        with_other_zones: Callable[[Packet], None] | None = None,
    ) -> None:
        """Packets from nodes with other zones count too, or a reload would blind robots."""

        def if_it_fits(packet: Packet) -> None:
            # In every reload, a region may for a moment hold what this node keeps out of.
            with contextlib.suppress(MalformedMessageError):
                callback(packet)

        def receive(message: Any) -> None:
            try:
                take, packet = callback, codec.decode(message, self.site.fingerprint)
            except codec.OtherZonesError as error:
                take, packet = with_other_zones or if_it_fits, error.packet
            take(packet)

        self.subscribe(topic, receive)

    def subscribe_beacons(self, callback: Callable[[Beacon], None]) -> None:
        self.subscribe_packets(
            topics.BEACONS, lambda packet: callback(Beacon.from_packet(packet, self.fleet_size))
        )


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

    def follow_reloads(self) -> None:
        RevisionListener(self, [topics.ZONES])
