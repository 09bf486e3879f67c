"""A `RealBase` under the topics of a robot's drivers and its AMCL.

`python -m nav2.base_node SCENARIO SIGMA SECONDS`, with test/ on PYTHONPATH, runs a scenario's
bases on the wall clock, for a real controller_server to drive. It prints how near they came to
anything. Transforms go to each robot's `tf`, if tf2_msgs is installed.
"""

import importlib.util
import sys
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav2.real_base import RealBase
from nav_msgs.msg import Odometry

from epc_coverage.ros import conversions, topics
from epc_coverage.ros.conversions import BASE_FRAME, MAP_FRAME, ODOM_FRAME, fill_pose, to_header
from epc_coverage.world.scenario_file import read_scenario
from epc_coverage.world.site import build_site

_PERIOD_S = 0.05
# AMCL dates map→odom ahead, so that it can be used until the next scan.
_TRANSFORM_TOLERANCE_S = 1.0


class BaseNode:
    def __init__(self, node, base, fleet=(), lockstep=False):
        self._node, self.base, self._fleet, name = node, base, fleet, base.robot.name
        # Reliable, as the drivers' are: Nav2 subscribes to odometry that way.
        self._fix, self._scan, self._odometry = (
            node.create_publisher(topic.type, topic.of(name).name, topic.qos(True))
            for topic in (topics.AMCL_POSE, topics.SCAN, topics.ODOM)
        )
        self._tf = None
        if not lockstep and importlib.util.find_spec("tf2_msgs"):
            tf_message = importlib.import_module("tf2_msgs.msg").TFMessage
            self._tf = node.create_publisher(tf_message, f"/{name}/tf", 100)
        stamped = lockstep or base.robot.velocity_type == "TwistStamped"
        topic = (topics.CMD_VEL_STAMPED if stamped else topics.CMD_VEL).of(name)
        node.create_subscription(topic.type, topic.name, self._on_command, 1)
        self.scan, self.commands, self.least_gap = None, [], base.gap(fleet)

    def run(self, control=lambda now: None):
        """On the wall clock. `control` is called each period, before the base moves."""

        def tick():
            now = self._node.get_clock().now().nanoseconds / 1e9
            control(now)
            self.base.move(_PERIOD_S)
            self.publish(now, _PERIOD_S)

        return self._node.create_timer(_PERIOD_S, tick)

    def publish(self, now, seconds):
        """`seconds` after the last time."""
        base = self.base
        if fix := base.localise(seconds):
            message = PoseWithCovarianceStamped(header=to_header(now))
            fill_pose(message.pose.pose, fix)
            self._fix.publish(message)
        if self._tf:
            transforms = [
                _transform(now + _TRANSFORM_TOLERANCE_S, MAP_FRAME, ODOM_FRAME, base.odom_in_map),
                _transform(now, ODOM_FRAME, BASE_FRAME, base.odometry),
            ]
            self._tf.publish(self._tf.msg_type(transforms=transforms))
        odometry = Odometry(header=to_header(now, ODOM_FRAME), child_frame_id=BASE_FRAME)
        fill_pose(odometry.pose.pose, base.odometry)
        odometry.twist.twist = conversions.to_twist(base.velocity)
        self._odometry.publish(odometry)
        self.scan = base.scan(self._fleet)
        self._scan.publish(conversions.to_laser_scan(self.scan, now))
        self.least_gap = min(self.least_gap, base.gap(self._fleet))

    def _on_command(self, message):
        self.commands.append(message)
        self.base.command(conversions.from_twist(getattr(message, "twist", message)))


def _transform(stamp, parent, child, pose):
    message = TransformStamped(header=to_header(stamp, parent), child_frame_id=child)
    message.transform.translation.x, message.transform.translation.y = pose.x, pose.y
    message.transform.rotation = conversions.to_pose_stamped(pose, stamp).pose.orientation
    return message


def main(scenario, sigma, seconds):
    site = build_site(read_scenario(Path(scenario))).with_starts(0)
    fleet = [RealBase(site, number, float(sigma)) for number in range(len(site.scenario.robots))]
    rclpy.init()
    node = rclpy.create_node("bases")
    bases = [BaseNode(node, base, fleet) for base in fleet]
    for base in bases:
        base.run()
    deadline = time.monotonic() + float(seconds)
    while time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=_PERIOD_S)
    for base in bases:
        print(f"{base.base.robot.name}: least gap {base.least_gap:.3f} m")


if __name__ == "__main__":
    main(*sys.argv[1:])
