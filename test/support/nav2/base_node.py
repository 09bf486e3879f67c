"""A base of the `FineWorld` under the topics of a robot's drivers and its AMCL."""

from epc_coverage.ros.common import codec, conversions, topics
from epc_coverage.ros.lockstep.readings import TickReadings
from epc_coverage.ros.lockstep.sensors import SensorPublishers


class BaseNode:
    def __init__(self, node, base, lockstep=False):
        self._node, self.base, self.commands, name = node, base, [], base.robot.name
        self._sensors = SensorPublishers(base.robot, self._publisher)
        self._announce = self._publisher(topics.TICK_READINGS.of(name)) if lockstep else None
        stamped = lockstep or base.robot.takes_stamped
        topic = (topics.CMD_VEL_STAMPED if stamped else topics.CMD_VEL).of(name)
        node.create_subscription(topic.type, topic.name, self._on_command, 1)

    def publish(self, now):
        readings = self.base.read(now)
        self._sensors.publish(readings, self.base.velocity, now)
        if self._announce:
            packet = TickReadings.of(now, readings).to_packet()
            self._announce(codec.encode(packet, self.base.site.fingerprint))

    def _publisher(self, topic):
        # Reliable, as the drivers' are: Nav2 subscribes to odometry that way.
        return self._node.create_publisher(topic.type, topic.name, topic.qos(True)).publish

    def _on_command(self, message):
        self.commands.append(conversions.from_twist(getattr(message, "twist", message)))
        self.base.command(self.commands[-1])
