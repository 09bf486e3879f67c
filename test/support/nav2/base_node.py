"""A `RealBase` under the topics of a robot's drivers and its AMCL."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.conversions import BASE_FRAME, ODOM_FRAME, fill_pose, to_header

_PERIOD_S = 0.05


class BaseNode:
    def __init__(self, node, base, fleet=(), lockstep=False):
        self._node, self.base, self._fleet, name = node, base, fleet, base.robot.name
        # Reliable, as the drivers' are: Nav2 subscribes to odometry that way.
        self._fix, self._scan, self._odometry = (
            node.create_publisher(topic.type, topic.of(name).name, topic.qos(True))
            for topic in (topics.AMCL_POSE, topics.SCAN, topics.ODOM)
        )
        self._lockstep = lockstep
        stamped = lockstep or base.robot.takes_stamped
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
        # In lockstep, every tick has a fix.
        if fix := base.localise(seconds) or (self._lockstep and base.believed_pose):
            message = PoseWithCovarianceStamped(header=to_header(now))
            fill_pose(message.pose.pose, fix)
            self._fix.publish(message)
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
