"""A robot's odometry, scans and battery, under the names that its drivers give them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.messages import Scan, StampedPose
from epc_coverage.ros.adapters.tf import TfListener
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.battery_state import from_battery_state
from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import Topic


def subscribe_odometry(node: RobotNode, tell: Callable[[StampedPose], None]) -> None:
    def on_message(message: Any) -> None:
        node.names.learn_frames(message.header.frame_id, message.child_frame_id)
        tell(conversions.from_pose_with_covariance(message))

    node.subscribe(node.robots_topic(topics.ODOM, node.names.topics.odom), on_message)


def subscribe_scans(node: RobotNode, tf: TfListener | None, tell: Callable[[Scan], None]) -> None:
    """Without `tf`, the scenario says where the lidar is."""

    def on_message(message: Any) -> None:
        scan = conversions.from_laser_scan(message)
        if mounted := tf.mounted(scan, message.header.frame_id) if tf else scan:
            tell(mounted)

    node.subscribe(node.robots_topic(topics.SCAN, node.names.topics.scan), on_message)


def subscribe_battery(node: RobotNode, tell: Callable[[BatteryReading, float], None]) -> None:
    """With each reading's stamp. A Create 3 says on another topic whether it is docked."""
    latest: tuple[BatteryReading, float] | None = None
    is_docked: bool | None = None

    def on_battery(message: Any) -> None:
        nonlocal latest
        reading = from_battery_state(message, node.robot.battery)
        latest = reading, conversions.stamp_of(message.header)
        tell(reading if is_docked is None else reading._replace(on_dock=is_docked), latest[1])

    def on_dock_status(message: Any) -> None:
        nonlocal is_docked
        is_docked = message.is_docked
        # Its battery reports seldom.
        if latest:
            tell(latest[0]._replace(on_dock=message.is_docked), latest[1])

    node.subscribe(node.robots_topic(topics.BATTERY, node.names.topics.battery), on_battery)
    is_create3 = node.robot.docking == "create3" and not node.lockstep
    if is_create3 and (kind := optional_type("irobot_create_msgs.msg:DockStatus")):
        node.subscribe(
            node.robots_topic(Topic("dock_status", kind, reliable=False)), on_dock_status
        )
