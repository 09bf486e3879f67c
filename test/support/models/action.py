"""One of the simulator's action servers, served over DDS."""

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from epc_coverage.planning.paths import NO_PATH
from epc_coverage.robot.control.actions import CancelGoals, GoalEnded, GoalResult, SendGoal


class ServedAction:
    """`path_of` turns a goal into a true path, and `fields` gives a result's, by its success."""

    def __init__(self, node, kind, name, simulated, path_of=lambda _: NO_PATH, fields=lambda _: {}):
        self._kind, self._simulated, self._path_of, self._fields = kind, simulated, path_of, fields
        self._executor, self._ending, self.now = node.executor, None, 0.0
        self.goals, self.successes = [], 0
        self.server = ActionServer(
            node,
            kind,
            name,
            self._execute,
            cancel_callback=self._on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    def on_answer(self, answer):
        is_ours = answer.action is self._simulated.action and isinstance(answer, GoalEnded)
        if is_ours and answer.number == len(self.goals):
            self._end(answer.result is GoalResult.ARRIVED)

    def _end(self, has_succeeded):
        if self._ending and not self._ending.done():
            self._ending.set_result(has_succeeded)

    def _on_cancel(self, _):
        self._simulated.serve(CancelGoals(self._simulated.action), self.now)
        self._end(False)
        return CancelResponse.ACCEPT

    async def _execute(self, goal):
        self._end(False)
        self.goals.append(goal.request)
        self._ending = Future(executor=self._executor)
        path = self._path_of(goal.request)
        self._simulated.serve(SendGoal(self._simulated.action, len(self.goals), path), self.now)
        has_succeeded = await self._ending and not goal.is_cancel_requested
        self.successes += has_succeeded
        (
            goal.succeed
            if has_succeeded
            else goal.canceled
            if goal.is_cancel_requested
            else goal.abort
        )()
        return self._kind.Result(**self._fields(has_succeeded))
