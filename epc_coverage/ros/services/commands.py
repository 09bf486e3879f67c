"""A robot's `pause`, `resume` and `recall` services, and the checkpoint that keeps their effect."""

from __future__ import annotations

import functools
from collections.abc import Callable

from std_srvs.srv import Trigger

from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.storage.checkpoints import Record
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.scenario import values

_VERSION = 1
_KEYS: dict[str, values.Validator] = {
    "launch_id": values.text,
    **dict.fromkeys(("paused", "recalled", "on_break"), values.boolean),
}


class RobotOrders:
    def __init__(
        self,
        node: RobotNode,
        work: Mission,
        on_order: Callable[[], None],
        has_pose: Callable[[], bool],
    ) -> None:
        self._has_pose = has_pose
        self._node, self._duty, self._on_order = node, work.duty, on_order
        self._checkpoint = node.state.checkpoint("orders.json", _VERSION)
        self.paused = node.setting("start_paused", False, "Stand until `resume` is called.")
        self._saved: Record | None = self._checkpoint.read(_KEYS)
        if saved := self._saved:
            self._duty.recalled = saved["recalled"]
            self._duty.needs_charge = saved["on_break"] and node.robot.dock is not None
            same_launch = saved["launch_id"] == node.state.launch_id
            self.paused = saved["paused"] or (self.paused and not same_launch)
        # It may have been told to stand.
        self.paused |= self._checkpoint.was_damaged
        self.save()
        for order in (self.pause, self.resume, self.recall):
            node.create_service(Trigger, order.__name__, functools.partial(self._obey, order))

    def pause(self) -> str:
        self.paused = True
        return "paused"

    def resume(self) -> str:
        self.paused = self._duty.recalled = False
        return "resumed; it charges first" if self._duty.needs_charge else "resumed"

    def recall(self) -> str:
        """It lifts a pause, or a robot paused on its way home could only be sent back to work."""
        robot, self.paused, self._duty.recalled = self._node.robot, False, True
        if robot.dock or robot.start:
            return f"recalled to its {'dock' if robot.dock else 'start'}"
        return "recalled; it has no dock or start, and parks where it is"

    def save(self) -> bool:
        """Whether a restart would find things as they are. Costs nothing while they stay so."""
        record = {
            "launch_id": self._node.state.launch_id,
            "paused": self.paused,
            "recalled": self._duty.recalled,
            "on_break": self._duty.needs_charge,
        }
        if record != self._saved and self._checkpoint.write(record):
            self._saved = record
        return record == self._saved

    def _obey(
        self, order: Callable[[], str], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        if self.paused and order != self.pause and not self._has_pose():
            # It would drive off at the first click in RViz, before anyone has checked that pose.
            response.success, response.message = False, "it has no pose yet, and stays paused"
            return response
        response.success, response.message = True, order()
        self._on_order()
        if not self.save():
            response.message += f" (a restart would undo it: cannot save {self._checkpoint.path})"
        return response
