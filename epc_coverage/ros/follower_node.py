"""Drives a robot's plans, itself or through Nav2, and gives way to the other robots."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

from nav_msgs.msg import Path
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from epc_coverage.errors import InputError
from epc_coverage.robot.driver import Decision
from epc_coverage.robot.follower import MomentumFollower, PathFollower
from epc_coverage.robot.messages import DEAD, PAUSED, WAITING, Beacon, Scan, Status
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.robot.steering import OutsideSteering
from epc_coverage.robot.worker import Worker
from epc_coverage.ros import conversions, topics
from epc_coverage.ros.lockstep import TickGate
from epc_coverage.ros.motors import Motors, VelocityCommands
from epc_coverage.ros.obstacle_feed import obstacle_packet
from epc_coverage.ros.site_node import RobotNode
from epc_coverage.world.events import failed_at
from epc_coverage.world.pose import STILL, Pose

# Under Kobuki's own 0.6 s timeout for commands.
_STALE_S = 0.5
# Without scans AMCL corrects nothing, and the robot would drift on its odometry into a wall.
_BLIND_S = 1.0
_SCAN = "scan"
_CONTROLLERS = "Set it to builtin, which sends cmd_vel, or to nav2, which sends FollowPath goals."


class FollowerNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("follower_node", **options)
        controller = self.setting("controller", "builtin", _CONTROLLERS)
        builtin = PathFollower if self.lockstep else MomentumFollower
        steering = OutsideSteering if controller == "nav2" else builtin
        self._work = Worker(self.site, self.number, steering)
        self._work.paused = self.setting("start_paused", False, "Stand until `resume` is called.")
        self._motors, self._gate = self._connect(controller), TickGate(self.fleet_size + 1)
        self._neighbours, self._obstacles_told = Neighbours(), self._work.obstacles
        # By key, its own latest beacon and scan, each with its time of arrival.
        self._latest: dict[int | str, tuple[float, Any]] = {}
        # The stamp of the oldest request that no plan has answered.
        self._asked_since = math.inf
        self._held: tuple[Decision, Pose] | None = None
        self._publish_status = self.packet_publisher(topics.STATUS)
        self._publish_obstacles = self.packet_publisher(topics.OBSTACLES)
        self._publish_obstacles(obstacle_packet(self._obstacles_told))
        self._publish_request = self.publisher(topics.PLAN_REQUEST)
        self.subscribe(topics.PLAN, self._on_plan)
        self.subscribe(topics.SCAN, self._on_scan)
        self.subscribe_beacons(self._on_beacon)
        for name, paused in (("pause", True), ("resume", False)):
            self.create_service(Trigger, name, functools.partial(self._on_order, paused))
        if not self.lockstep:
            self.every(_STALE_S / 2, self._stop_if_lost)

    def destroy_node(self) -> None:
        if self.context.ok() and not self.lockstep:
            self._motors.shut_down()
            self._report(self._standing())
        super().destroy_node()

    def _connect(self, controller: str) -> Motors:
        wants_stamps = self.robot.velocity_type == "TwistStamped"
        stamped = self.setting("stamped_cmd_vel", wants_stamps, "Send TwistStamped, not Twist.")
        base = VelocityCommands(self, stamped)
        if controller == "builtin":
            return base
        if controller != "nav2":
            problem = f"'{controller}' is not a controller"
            raise InputError(self.get_name(), "controller", problem, _CONTROLLERS)
        try:
            from epc_coverage.ros.nav2_client import Nav2Client
        except ImportError as error:
            problem = f"nav2 needs the package nav2_msgs ({error})"
            cure = "Install ros-$ROS_DISTRO-nav2-msgs and source ROS, or set it to builtin."
            raise InputError(self.get_name(), "controller", problem, cure) from None
        return Nav2Client(self, self._work, base)

    def _on_order(
        self, paused: bool, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._work.paused = paused
        # In lockstep only a tick may be answered.
        if paused and not self.lockstep:
            self._stand()
        response.success, response.message = True, "paused" if paused else "resumed"
        return response

    def _on_scan(self, message: LaserScan) -> None:
        self._on_input(
            conversions.stamp_of(message.header), _SCAN, conversions.from_laser_scan(message)
        )

    def _on_beacon(self, beacon: Beacon) -> None:
        if not self.lockstep:
            self._neighbours.on_beacon(beacon, self.now())
        if self.lockstep or beacon.robot == self.number:
            self._on_input(beacon.stamp, beacon.robot, beacon)

    def _on_input(self, stamp: float, key: int | str, value: Beacon | Scan) -> None:
        if self.lockstep:
            inputs = self._gate.put(stamp, key, value)
            self.note_tick(stamp)
        else:
            self._latest[key] = self.now(), value
            inputs = self._fresh() if key == self.number and not self._is_lost() else None
        if inputs:
            for robot in range(self.fleet_size if self.lockstep else 0):
                self._neighbours.on_beacon(inputs[robot], stamp)
            self._step(inputs[self.number], self._neighbours.fresh(self.now()), inputs.get(_SCAN))

    def _step(self, own: Beacon, beacons: Sequence[Beacon], scan: Scan | None) -> None:
        now = self.now()
        if self.lockstep and self.robot.name in failed_at(self.site.scenario.events, now):
            # The clock waits for every robot, so a dead one goes on answering, as dead.
            decision = Decision(STILL, DEAD, None)
        else:
            decision = self._work.step(now, own.pose, beacons, scan)
        if self._work.obstacles is not self._obstacles_told:
            self._obstacles_told = self._work.obstacles
            self._publish_obstacles(obstacle_packet(self._obstacles_told))
        self._report(decision.status if self._motors.are_usable else self._standing())
        if start := decision.wants_plan_from:
            self._asked_since = min(self._asked_since, now)
            self._publish_request(conversions.to_pose_stamped(start, now))
        if start and self.lockstep:
            # Planning takes no simulated time, however long it takes this computer.
            self._held = decision, own.pose
        else:
            self._motors.carry_out(decision, own.pose)

    def _on_plan(self, message: Path) -> None:
        if conversions.stamp_of(message.header) < self._asked_since - 1e-6:
            return
        plan = conversions.from_path(message)
        if len(plan):
            self._asked_since = math.inf
            self._work.follow(plan)
        if self._held:
            held, self._held = self._held, None
            self._motors.carry_out(*held)

    def _fresh(self) -> dict[Any, Any]:
        oldest = self.now() - _STALE_S
        return {key: value for key, (arrived, value) in self._latest.items() if arrived >= oldest}

    def _is_lost(self) -> bool:
        """Whether its pose or its lidar, once heard, has fallen silent."""
        return any(
            key in self._latest and self.now() - self._latest[key][0] > limit
            for key, limit in ((self.number, _STALE_S), (_SCAN, _BLIND_S))
        )

    def _stop_if_lost(self) -> None:
        if self._is_lost():
            self._stand()
        elif self.number not in self._latest:
            self._report(self._standing())

    def _stand(self) -> None:
        self._motors.stop()
        # Or the others would go on making way for the path that it last announced.
        self._report(self._standing())

    def _standing(self) -> Status:
        return self._work.duty.told(Status(PAUSED if self._work.paused else WAITING))

    def _report(self, status: Status) -> None:
        self._publish_status({"stamp": (self.now(),), **status.to_packet()})
