"""Holds Gazebo until the nodes have caught up, so that a busy computer only slows a run."""

import math
import time

from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.conversions import from_twist, stamp_of

_BEACON_PERIOD_S = 0.2
# Odometry and beacons are sent best-effort, so an answer may never come.
_LOST_AFTER_S = 10
_MOST_LOST = 10


class Pacer:
    """The nodes are not in lockstep and know nothing of this. It watches their usual topics."""

    def __init__(self, probe, relay):
        self._probe, self._relay, self._names = probe, relay, probe.site.scenario.names
        self._told = dict.fromkeys(self._names, -math.inf)
        self._requests = [probe.listen(topics.PLAN_REQUEST.of(name)) for name in self._names]
        self._plans = [probe.listen(topics.PLAN.of(name)) for name in self._names]
        self._statuses = {name: probe.listen(topics.STATUS.of(name)) for name in self._names}
        self._commands = {name: probe.listen(topics.CMD_VEL.of(name)) for name in self._names}
        beacons = topics.BEACONS
        probe.node.create_subscription(beacons.type, beacons.name, self._hear, beacons.qos(False))
        self._lost = 0

    def start(self):
        """Until every robot is localised and asks for a plan. None can move before that."""
        self._probe.spin_until(self._relay.is_heard)
        deadline = time.monotonic() + 120
        while not all(self._requests):
            assert time.monotonic() < deadline, "a robot never asked for a plan"
            self._relay.advance()
            self._spin_until(lambda: all(self._requests), 0.2)

    def advance(self):
        """One slice, every command that is due in it, and every plan that was asked for."""
        for statuses in self._statuses.values():
            statuses.clear()
        self._relay.advance()
        stamps = {name: self._relay.latest[f"/{name}/odom"]["stamp"] for name in self._names}
        due = [n for n in self._names if stamps[n] - self._told[n] > _BEACON_PERIOD_S - 1e-3]

        def answered(name):
            has_told = stamps[name] - self._told[name] < _BEACON_PERIOD_S - 1e-3
            # A follower repeats its old command until it has stepped, which its status shows.
            sent, passed_on = self._commands[name], self._relay.commands.get(f"/{name}/cmd_vel_gz")
            has_stepped = self._statuses[name] and sent
            return has_told and has_stepped and passed_on == from_twist(sent[-1])

        self._lost += not self._spin_until(lambda: all(map(answered, due)), _LOST_AFTER_S)
        assert self._lost < _MOST_LOST, f"no beacon or no command from one of {due}"
        self._probe.spin_until(self._all_have_plans)

    def _all_have_plans(self):
        return all(
            plans and stamp_of(plans[-1].header) >= stamp_of(requests[-1].header) - 1e-6
            for requests, plans in zip(self._requests, self._plans, strict=True)
        )

    def _hear(self, message):
        packet = codec.decode(message, self._probe.site.fingerprint)
        beacon = Beacon.from_packet(packet, len(self._names))
        self._told[self._names[beacon.robot]] = beacon.stamp

    def _spin_until(self, condition, seconds):
        deadline = time.monotonic() + seconds
        self._probe.spin_until(lambda: condition() or time.monotonic() > deadline)
        return condition()
