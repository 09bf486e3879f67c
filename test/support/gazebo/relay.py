"""Stands in for ros_gz_bridge, by the same configuration, and for each robot's AMCL."""

import pkgutil
from array import array

from geometry_msgs.msg import PoseWithCovarianceStamped
from support.gazebo.simulator import SLICE_S

from epc_coverage.geometry.pose import Pose, Velocity, wrap_angle
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.conversions import fill_pose, to_header
from epc_coverage.sim.gazebo import bridge_config

# AMCL's defaults for `update_min_d` and `update_min_a`.
FIX_AFTER_METRES, FIX_AFTER_RADIANS = 0.25, 0.2

# The bridge's own: reliable and volatile.
_DEPTH = 10
# PyPI has no wheel of it, and none of our nodes reads it. test_model.py checks Gazebo's side.
_UNAVAILABLE = "tf2_msgs/msg/TFMessage"


def _fill_clock(message, content):
    message.clock = conversions.to_time(content["stamp"])


def _fill_odometry(message, content):
    message.header = to_header(content["stamp"], content["frame_id"])
    message.child_frame_id = content["child_frame_id"]
    fill_pose(message.pose.pose, Pose(*content["pose"]))
    message.twist.twist = conversions.to_twist(Velocity(*content["velocity"]))


def _fill_scan(message, content):
    message.header = to_header(content["stamp"], content["frame_id"])
    for field in ("angle_min", "angle_max", "range_min", "range_max"):
        setattr(message, field, content[field])
    message.angle_increment, message.ranges = content["angle_step"], array("f", content["ranges"])


_FILLERS = {
    "gz.msgs.Clock": _fill_clock,
    "gz.msgs.Odometry": _fill_odometry,
    "gz.msgs.LaserScan": _fill_scan,
}


class Relay:
    """Gazebo works on one slice while the nodes answer the last, so a command is a slice late."""

    def __init__(self, probe, simulator):
        self._probe, self._simulator = probe, simulator
        self._outlets, self._inlets = {}, []
        # By Gazebo's topic: commands since the last slice, and the last message to ROS.
        self.commands, self.latest = {}, {}
        for entry in bridge_config(probe.site):
            if entry["ros_type_name"] != _UNAVAILABLE:
                self._connect(entry)
        self._localisers = [_Amcl(probe, simulator, name) for name in probe.site.scenario.names]
        simulator.begin_slice()

    @property
    def now(self):
        return self.latest["/clock"]["stamp"]

    def is_heard(self):
        """Whether some node takes or sends each topic."""
        publishers = (publisher for publisher, _, _ in self._outlets.values())
        return all(publisher.get_subscription_count() for publisher in publishers) and all(
            map(self._probe.node.count_publishers, self._inlets)
        )

    def advance(self):
        news = self._simulator.end_slice()
        self._simulator.begin_slice((topic, *velocity) for topic, velocity in self.commands.items())
        self.commands = {}
        # Only the newest of each: every node would be woken for each of the clock's ten.
        newest = {topic: content for topic, content in news if topic in self._outlets}
        self.latest |= newest
        for topic in sorted(newest, key=lambda topic: topic != "/clock"):
            publisher, message_type, fill = self._outlets[topic]
            fill(message := message_type(), newest[topic])
            publisher.publish(message)
        for localiser in self._localisers:
            localiser.update()

    def _connect(self, entry):
        node, ros_topic, topic = self._probe.node, entry["ros_topic_name"], entry["gz_topic_name"]
        message_type = pkgutil.resolve_name(entry["ros_type_name"].replace("/", "."))
        if entry["direction"] == "GZ_TO_ROS":
            publisher = node.create_publisher(message_type, ros_topic, _DEPTH)
            self._outlets[topic] = publisher, message_type, _FILLERS[entry["gz_type_name"]]
        else:
            self._inlets.append(ros_topic)
            node.create_subscription(
                message_type,
                ros_topic,
                lambda twist: self.commands.update({topic: conversions.from_twist(twist)}),
                _DEPTH,
            )


class _Amcl:
    """Sends the true pose as seldom as AMCL would, a scan late."""

    def __init__(self, probe, simulator, robot):
        self._simulator, self._robot, self._fixed = simulator, robot, None
        self._publisher = probe.publisher(topics.AMCL_POSE.of(robot))

    def update(self):
        recent = self._simulator.truth(self._robot, last=4)
        stamp, *pose = recent[abs(recent[:, 0] + SLICE_S - self._simulator.now).argmin()].tolist()
        now, then = Pose(*pose), self._fixed
        if (
            then is None
            or max(abs(now.x - then.x), abs(now.y - then.y)) > FIX_AFTER_METRES
            or abs(wrap_angle(now.yaw - then.yaw)) > FIX_AFTER_RADIANS
        ):
            self._fixed, fix = now, PoseWithCovarianceStamped(header=to_header(stamp))
            fill_pose(fix.pose.pose, now)
            self._publisher.publish(fix)
