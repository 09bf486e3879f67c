"""`<robot>/reload`, offered by one of a robot's nodes. The others follow its `zones` topic."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.world.revision import Revision, cut_off_warning


class ReloadService:
    """Reads the scenario off the callback thread, runs the node on it, and announces that."""

    def __init__(self, node: RobotNode, pose: Callable[[], Pose | None]) -> None:
        self._node, self._pose = node, pose
        # A command is repeated until it is answered, so several calls may wait for one reload.
        self._calls: list[Any] = []
        self._publish = node.packet_publisher(topics.ZONES)
        node.create_service(Trigger, "reload", self._serve, callback_group=ReentrantCallbackGroup())
        # It may have been killed before it could say so.
        if node.revisions.was_reloaded:
            self._announce()

    async def _serve(self, _: Any, response: Any) -> Any:
        answer = Future(executor=self._node.executor)
        self._calls.append(answer)
        if len(self._calls) == 1:
            self._node.background.run(self._read, self._on_read)
        response.success, response.message = await answer
        return response

    def _read(self) -> Revision | InputError:
        try:
            return self._node.revisions.take_from_file()
        except InputError as error:
            return error

    def _on_read(self, found: Revision | InputError) -> None:
        node = self._node
        if isinstance(found, InputError):
            answer = False, f"{found} The old zones stay."
            node.get_logger().warning(f"Not reloaded: {found}")
        elif found is node.revisions.running:
            answer = True, f"reloaded {found.label}; nothing has changed"
        else:
            node.run_on(found)
            warnings = (*found.site.warnings, *cut_off_warning(found.site, self._pose()))
            answer = True, " Warning: ".join([f"reloaded {found.label}.", *warnings])
        if answer[0]:
            self._announce()
        calls, self._calls = self._calls, []
        for call in calls:
            call.set_result(answer)

    def _announce(self) -> None:
        self._publish({"zones": (float(self._node.revisions.running.zones),)})
