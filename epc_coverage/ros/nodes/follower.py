"""Drives a robot's plans, itself or through Nav2, and gives way to the other robots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from nav_msgs.msg import Path
from sensor_msgs.msg import BatteryState, LaserScan

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.control.progress_tracker import ProgressTracker
from epc_coverage.robot.control.pure_pursuit import PurePursuit, RegulatedPurePursuit
from epc_coverage.robot.messages import (
    DEAD,
    DOCKING,
    IMMOBILE,
    LOST,
    PAUSED,
    UNDOCKING,
    WAITING,
    Beacon,
    Scan,
    Status,
)
from epc_coverage.robot.navigation.local_planner import Decision
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.ros.adapters.charging import Charging, base_docks
from epc_coverage.ros.adapters.cmd_vel import Motors, VelocityCommands
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.battery_state import from_battery_state
from epc_coverage.ros.common.lidar_record import LidarRecord
from epc_coverage.ros.common.obstacle_feed import obstacle_packet
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.tick_gate import TickGate
from epc_coverage.ros.services.commands import RobotOrders
from epc_coverage.scenario.events import failed_at

# Under Kobuki's own 0.6 s timeout for commands.
_STALE_S = 0.5
# Without scans AMCL corrects nothing, and the robot would drift on its odometry into a wall.
_BLIND_S = 1.0
_SCAN, _BATTERY = "scan", "battery"
_NEEDING_NO_CONTROLLER = IMMOBILE | {DOCKING, UNDOCKING}
_CONTROLLERS = "Set it to builtin, which sends cmd_vel, or to nav2, which sends FollowPath goals."


class FollowerNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("follower_node", **options)
        controller = self.setting("controller", "builtin", _CONTROLLERS)
        builtin = PurePursuit if self.lockstep else RegulatedPurePursuit
        steering = ProgressTracker if controller == "nav2" else builtin
        self._work = Mission(self.site, self.number, steering, base_docks(self))
        self._orders = RobotOrders(self, self._work, self._on_order, self._has_had_a_pose)
        self._motors, self._charging = self._connect(controller), Charging(self, self._work)
        self._gate = TickGate(self.fleet_size + 1 + bool(self.robot.dock))
        self._neighbours, self._obstacles_told = Neighbours(), self._work.obstacles
        # By key, its own latest beacon and scan, each with its time of arrival.
        self._latest: dict[int | str, tuple[float, Any]] = {}
        self._lidar = LidarRecord(self.state)
        if self._lidar.was_heard:
            self._latest[_SCAN] = -math.inf, None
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
        if self.robot.dock:
            self.subscribe(topics.BATTERY, self._on_battery)
        if not self.lockstep:
            self.every(_STALE_S / 2, self._stop_if_lost)

    def destroy_node(self) -> None:
        if self.context.ok() and not self.lockstep:
            self._report(self._work.duty.told(Status(LOST)))
            self._motors.stop()
            self._charging.shut_down()
            self._motors.shut_down()
        super().destroy_node()

    def _connect(self, controller: str) -> Motors:
        stamped = self.setting("stamped_cmd_vel", self.robot.takes_stamped, "Send TwistStamped.")
        base = VelocityCommands(self, stamped)
        if controller == "builtin":
            return base
        if controller != "nav2":
            problem = f"'{controller}' is not a controller"
            raise InputError(self.get_name(), "controller", problem, _CONTROLLERS)
        try:
            from epc_coverage.ros.adapters.nav2 import Nav2Client
        except ImportError as error:
            problem = f"nav2 needs the package nav2_msgs ({error})"
            cure = "Install ros-$ROS_DISTRO-nav2-msgs and source ROS, or set it to builtin."
            raise InputError(self.get_name(), "controller", problem, cure) from None
        return Nav2Client(self, self._work, base)

    @property
    def _is_held(self) -> bool:
        return self._orders.paused or self._charging.is_plugged_in

    def _has_had_a_pose(self) -> bool:
        return self.lockstep or self.number in self._latest

    def _on_order(self) -> None:
        # In lockstep only a tick may be answered.
        if self._orders.paused and not self.lockstep:
            self._stand()

    def _on_battery(self, message: BatteryState) -> None:
        reading = from_battery_state(message, self.robot.battery)
        if self.lockstep:
            self._on_input(conversions.stamp_of(message.header), _BATTERY, reading)
        else:
            _, own = self._latest.get(self.number, (0.0, None))
            self._charging.on_reading(reading, own.pose if own else None)

    def _on_scan(self, message: LaserScan) -> None:
        self._lidar.on_scan()
        self._on_input(
            conversions.stamp_of(message.header), _SCAN, conversions.from_laser_scan(message)
        )

    def _on_beacon(self, beacon: Beacon) -> None:
        if not self.lockstep:
            self._neighbours.on_beacon(beacon, self.now())
        if self.lockstep or beacon.robot == self.number:
            self._on_input(beacon.stamp, beacon.robot, beacon)

    def _on_input(
        self, stamp: float, key: int | str, value: Beacon | Scan | BatteryReading
    ) -> None:
        if self.lockstep:
            inputs = self._gate.put(stamp, key, value)
            self.note_tick(stamp)
        else:
            self._latest[key] = self.now(), value
            is_ready = not (self._is_lost() or self._charging.awaits_first_reading)
            inputs = self._fresh() if key == self.number and is_ready else None
        if inputs:
            for robot in range(self.fleet_size if self.lockstep else 0):
                self._neighbours.on_beacon(inputs[robot], stamp)
            if _BATTERY in inputs:
                self._charging.on_reading(inputs[_BATTERY], inputs[self.number].pose)
            self._step(inputs[self.number], self._neighbours.fresh(self.now()), inputs.get(_SCAN))

    def _step(self, own: Beacon, beacons: Sequence[Beacon], scan: Scan | None) -> None:
        now, self._work.paused = self.now(), self._is_held
        if self.lockstep and self._plays_dead(now):
            # The clock waits for every robot, so a dead one goes on answering, as dead.
            decision = Decision(STILL, DEAD, None)
        else:
            decision = self._work.step(now, own.pose, beacons, scan)
        if self._work.obstacles is not self._obstacles_told:
            self._obstacles_told = self._work.obstacles
            self._publish_obstacles(obstacle_packet(self._obstacles_told))
        is_able = self._motors.are_usable or decision.status.state in _NEEDING_NO_CONTROLLER
        self._report(decision.status if is_able else self._standing())
        if start := decision.wants_plan_from:
            self._asked_since = min(self._asked_since, now)
            self._publish_request(conversions.to_pose_stamped(start, now))
        if start and self.lockstep:
            # Planning takes no simulated time, however long it takes this computer.
            self._held = decision, own.pose
        else:
            self._motors.carry_out(decision, own.pose)
        self._orders.save()

    def _plays_dead(self, now: float) -> bool:
        is_flat = self._work.duty.battery.reading(now).charge == 0
        return is_flat or self.robot.name in failed_at(self.site.scenario.events, now)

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
        elif self.number not in self._latest or self._charging.awaits_first_reading:
            self._report(self._standing())

    def _stand(self) -> None:
        self._motors.stop()
        # Or the others would go on making way for the path that it last announced.
        self._report(self._standing())

    def _standing(self) -> Status:
        state = LOST if self._is_lost() else PAUSED if self._is_held else WAITING
        return self._work.duty.told(Status(state))

    def _report(self, status: Status) -> None:
        self._publish_status({"stamp": (self.now(),), **status.to_packet()})
        self._charging.follow(status.state)
