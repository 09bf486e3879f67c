"""The services by which a robot takes an edit, and by which it passes its revision on."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.storage.revision_copies import Copy
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.announcement import FETCH_SERVICE, REVISE_SERVICE, Announcement
from epc_coverage.ros.common.conversions import from_named_values
from epc_coverage.ros.common.site_node import RobotNode, SiteNode
from epc_coverage.ros.common.topics import Topic
from epc_coverage.scenario.bundle import pack
from epc_coverage.world.access import own_site
from epc_coverage.world.revision import REFUSAL, Revision, cut_off_warning


class RevisionSource:
    """Announces the revision that a node runs on, and gives it to whoever asks."""

    def __init__(self, node: SiteNode, holder: str, *also_on: Topic) -> None:
        self._node, self._holder = node, holder
        announced_on = replace(topics.REVISIONS, depth=1), *also_on
        self._publishers = [node.packet_publisher(topic) for topic in announced_on]
        self._packed: tuple[int, Any] | None = None
        group = ReentrantCallbackGroup()
        node.create_service(
            Trigger, f"/{holder}/{FETCH_SERVICE}", self._serve, callback_group=group
        )
        node.after_revisions(self._announce)
        self._announce()

    def _bundle(self) -> Any:
        """A future of the packed revision, which is empty if its copy cannot be read."""
        revision = self._node.revisions.running
        if self._packed is None or self._packed[0] != revision.zones:
            packed = Future(executor=self._node.executor)
            self._packed = revision.zones, packed
            self._node.background.run(functools.partial(_packed, revision), packed.set_result)
        return self._packed[1]

    async def _serve(self, _: Any, response: Any) -> Any:
        response.message = await self._bundle()
        response.success = bool(response.message)
        self._packed = self._packed if response.success else None
        return response

    def _announce(self) -> None:
        store = self._node.revisions
        fleet = tuple(store.running.scenario.names)
        said = Announcement(self._holder, store.standing.serial, store.running.zones, fleet)
        for publish in self._publishers:
            publish(said.to_packet())


class ReloadServices:
    """`reload` reads this computer's file, and `revise` takes what `epc reload` has sent."""

    def __init__(self, node: RobotNode, pose: Callable[[], Pose | None]) -> None:
        self._node, self._pose = node, pose
        # A command is repeated until it is answered, so several calls may wait for one reload.
        self._calls: dict[str, list[Any]] = {}
        group = ReentrantCallbackGroup()
        node.create_service(Trigger, "reload", self._serve_reload, callback_group=group)
        node.create_service(
            SetParametersAtomically, REVISE_SERVICE, self._serve_revise, callback_group=group
        )

    async def _serve_reload(self, _: Any, response: Any) -> Any:
        response.success, response.message = await self._take("")
        return response

    async def _serve_revise(self, request: Any, response: Any) -> Any:
        bundle = from_named_values(request.parameters).get("scenario")
        answer = False, "give the string scenario, as epc reload does"
        if isinstance(bundle, str) and bundle:
            answer = await self._take(bundle)
        response.result.successful, response.result.reason = answer
        return response

    def _take(self, bundle: str) -> Any:
        """A future of the answer. Without a bundle, the file is read."""
        node, answer = self._node, Future(executor=self._node.executor)
        self._calls.setdefault(bundle, []).append(answer)
        if len(self._calls[bundle]) == 1:
            store = node.revisions
            find = functools.partial(store.take_bundle, bundle) if bundle else store.take_from_file
            node.take_revision(find, functools.partial(self._on_taken, bundle, store.running.zones))
        return answer

    def _on_taken(self, bundle: str, zones_before: int, found: Copy | InputError | None) -> None:
        if not isinstance(found, Copy):
            answer = False, f"{found} {REFUSAL}"
            self._node.get_logger().warning(f"Not reloaded: {found}")
        elif found.revision.zones == zones_before:
            answer = True, f"reloaded {found.revision.label}; nothing has changed"
        else:
            site = found.revision.site
            cut_off = cut_off_warning(own_site(site, self._node.number), self._pose())
            # Whoever has sent it has seen the warnings of the site.
            warnings = (*(() if bundle else site.warnings), *cut_off)
            answer = True, " Warning: ".join([f"reloaded {found.revision.label}.", *warnings])
        for call in self._calls.pop(bundle):
            call.set_result(answer)


def _packed(revision: Revision) -> str:
    try:
        return pack(revision.scenario)
    except (InputError, OSError):
        return ""
