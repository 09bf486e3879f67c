"""A follower_node whose clock, pose, battery and base are the test's, a step at a time."""

import math

from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.messages import StampedPose, Status
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.battery_state import to_battery_state
from epc_coverage.ros.nodes.follower import FollowerNode

DOCK = Pose(0.19, 1.0, math.pi)


class SteppedFollower:
    """The clock waits for the follower, so a busy computer changes nothing."""

    def __init__(self, probe, **parameters):
        self.probe, self._robot = probe, probe.site.scenario.robots[0]
        self.pose, self.now = self._robot.start_pose, 100.0
        self.charge, self.plugged_in, self.follower = 0.9, False, None
        self._statuses = probe.listen(topics.STATUS.of("tb1"))
        self._commands = probe.listen(topics.CMD_VEL.of("tb1"))
        self._clock = probe.publisher(topics.CLOCK)
        self._poses = probe.publisher(topics.POSE.of("tb1"))
        self._battery = probe.publisher(topics.BATTERY.of("tb1"))
        self._orders = {
            name: probe.node.create_client(Trigger, f"/tb1/{name}")
            for name in ("pause", "resume", "recall")
        }
        self.start(**parameters)

    @property
    def status(self):
        return Status.from_packet(self.probe.packets(self._statuses[-1:])[0])

    @property
    def velocity(self):
        return conversions.from_twist(self._commands[-1]) if self._commands else STILL

    def start(self, **parameters):
        """In the place of the last one."""
        if self.follower:
            self.end()
        self.follower = self.probe.host(FollowerNode, "tb1", use_sim_time=True, **parameters)
        self.run(0.5)

    def end(self):
        self.probe.executor.remove_node(self.follower)
        self.follower.destroy_node()
        self.follower = None

    def order(self, name):
        self.probe.spin_until(self._orders[name].service_is_ready)
        reply = self._orders[name].call_async(Trigger.Request())
        self.probe.spin_until(reply.done)
        assert reply.result().success
        self.run(0.5)
        return reply.result().message

    def run(self, seconds, until=lambda: False, localised=True):
        """Whether the condition came true."""
        for _ in range(round(seconds / 0.25)):
            self.now, self.pose = self.now + 0.25, self.pose.driven(self.velocity, 0.25)
            self._repeat(self._tell_time, lambda: self.follower.now() == self.now)
            if localised:
                self._step()
            if until():
                return True
        return False

    def _step(self):
        commands = len(self._commands)

        def has_answered():
            # A base that stands gets no commands while a server docks it.
            stands = self.follower.follower.base.is_still and self.velocity == STILL
            return self._has_reported() and (stands or self._commands[commands:])

        self._repeat(self._tell_pose, has_answered)

    def _has_reported(self):
        return self._statuses and self.probe.packets(self._statuses[-1:])[0]["stamp"] == (self.now,)

    def _repeat(self, say, is_heard):
        """These topics are not reliable."""
        say()
        again = self.probe.node.create_timer(0.5, say)
        self.probe.spin_until(is_heard)
        self.probe.node.destroy_timer(again)

    def _tell_time(self):
        self._clock.publish(Clock(clock=conversions.to_time(self.now)))

    def _tell_pose(self):
        powered = self.plugged_in or self.pose.distance_to(DOCK) < 0.03
        reading = BatteryReading(self.charge, powered)
        self._battery.publish(to_battery_state(reading, self._robot.battery, self.now))
        self._poses.publish(conversions.to_pose_stamped(StampedPose(self.now, self.pose)))
