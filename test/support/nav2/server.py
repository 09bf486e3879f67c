"""The `follow_path` action of Nav2's controller server, around the controller's model."""

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from support.nav2.controller_model import SUCCEEDED, ControllerModel

from epc_coverage.geometry.pose import STILL
from epc_coverage.ros.common import conversions

_UNKNOWN, _INVALID_CONTROLLER, _TF_ERROR = 100, 101, 102


class Server:
    """It drives a base when its owner calls `cycle`, directly unless it is given `command`."""

    def __init__(self, node, action, base, command=None):
        self._action, self._base, self._command = action, base, command or base.command
        self.model = ControllerModel(self._base.site.scenario, self._base.robot)
        # If not active, it can be discovered but rejects goals.
        self.active = True
        # The paths that it has accepted, and for each goal that has ended, how.
        self.paths, self.endings, self.rejections = [], [], 0
        self._current = self._pending = self._seen = None
        self._results = {}
        self._server = ActionServer(
            node,
            action,
            f"/{self._base.robot.name}/follow_path",
            self._execute,
            goal_callback=self._on_request,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=10,
        )

    @property
    def has_goal(self):
        return bool(self._current or self._pending)

    @property
    def is_asked_to_stop(self):
        return any(goal and goal.is_cancel_requested for goal in (self._current, self._pending))

    def destroy(self):
        self._server.destroy()

    def cycle(self, now):
        if self.is_asked_to_stop:
            self.abort(0)
        if self._pending:
            self._take_pending(now)
        if not self._current:
            return
        base, scan = self._base, self._base.scan
        if scan and scan is not self._seen:
            self.model.see(base.odometry, scan)
            self._seen = scan
        is_in_map = self._current.request.path.header.frame_id == conversions.MAP_FRAME
        pose = base.believed_pose if is_in_map else base.odometry
        command, code = self.model.cycle(now, pose, base.odometry, base.velocity)
        self._command(command)
        if code is not None:
            self._end(self._current, code, succeeded=code == SUCCEEDED)
            self._current = None

    def abort(self, code):
        """End every goal, and stop."""
        for goal in filter(None, (self._current, self._pending)):
            self._end(goal, code)
        self._current = self._pending = None
        self.model.drop_path()
        self._command(STILL)

    def _on_request(self, _):
        self.rejections += not self.active
        return GoalResponse.ACCEPT if self.active else GoalResponse.REJECT

    def _on_accepted(self, goal):
        self._results[bytes(goal.goal_id.uuid)] = Future()
        goal.execute()
        self.paths.append(goal.request.path)
        if self._pending:
            self._end(self._pending, 0)
        self._pending = goal

    async def _execute(self, goal):
        key = bytes(goal.goal_id.uuid)
        result = await self._results[key]
        del self._results[key]
        return result

    def _take_pending(self, now):
        if self._current:
            self._end(self._current, 0)
        self._current, self._pending = self._pending, None
        request = self._current.request
        if request.controller_id not in ("", *self.model.server["controller_plugins"]):
            self.abort(_INVALID_CONTROLLER)
        elif request.goal_checker_id not in ("", *self.model.server["goal_checker_plugins"]):
            self.abort(_UNKNOWN)
        elif request.path.header.frame_id not in (conversions.MAP_FRAME, conversions.ODOM_FRAME):
            self.abort(_TF_ERROR)
        else:
            poses = request.path.poses
            last_yaw = conversions.from_pose(poses[-1].pose).yaw if poses else 0.0
            self.model.set_path(now, conversions.from_path(request.path).tolist(), last_yaw)
            # Nav2's distance is wrong for a path in the map's frame, so a client must ignore it.
            self._current.publish_feedback(self._action.Feedback(distance_to_goal=0.0))

    def _end(self, goal, code, succeeded=False):
        result = self._action.Result()
        if hasattr(result, "error_code"):
            result.error_code = code
        ending = "canceled" if goal.is_cancel_requested else "succeed" if succeeded else "abort"
        getattr(goal, ending)()
        self.endings.append((ending, code))
        self._results[bytes(goal.goal_id.uuid)].set_result(result)
