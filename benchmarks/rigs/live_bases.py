"""Simulated bases, lidars and AMCLs that keep the wall clock's time, as real ones would."""

from __future__ import annotations

import functools
import time
from dataclasses import replace
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from epc_coverage.geometry.pose import Velocity
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.lockstep.sensors import SensorPublishers
from epc_coverage.sim.hardware import SimulatedHardware
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.site import Site

# Kobuki tells its odometry at 50 Hz.
_STEP_S = 0.02


class LiveBases:
    """The caller keeps DDS to this host. The site must hold every robot's start."""

    def __init__(self, site: Site, node: Node) -> None:
        self.world = SimulatedWorld(replace(site, scenario=replace(site.scenario, step=_STEP_S)))
        self._node, self._robots = node, site.scenario.robots
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        numbers = range(len(self._robots))
        self._hardware = [SimulatedHardware(self.world, n, FollowerOptions()) for n in numbers]
        self._sensors = [SensorPublishers(robot, self._publisher) for robot in self._robots]
        self._commands: list[list[Velocity]] = [[] for _ in numbers]
        for number, name in enumerate(site.scenario.names):
            topic, keep = topics.CMD_VEL.of(name), functools.partial(self._on_command, number)
            node.create_subscription(topic.type, topic.name, keep, topic.qos(False))
        self._ticks, self.metres = 0, [0.0 for _ in numbers]

    def run(self, seconds: float) -> None:
        began = time.time()
        for tick in range(round(seconds / _STEP_S)):
            while (left := began + tick * _STEP_S - time.time()) > 0:
                self._executor.spin_once(timeout_sec=left)
            self._executor.spin_once(timeout_sec=0)
            self._step(began + tick * _STEP_S)

    def _step(self, now: float) -> None:
        self._ticks += 1
        for robot, hardware, sensors, velocity in zip(
            self._robots, self._hardware, self._sensors, self.world.velocities, strict=True
        ):
            hardware.lidar_works = self._ticks % round(1 / robot.lidar.rate / _STEP_S) == 0
            sensors.publish(hardware.read(now, may_see_something=True), velocity, now)
        for number, hardware in enumerate(self._hardware):
            hardware.carry_out(self._commands[number], now)
            self._commands[number] = []
            self.metres[number] += abs(self.world.velocities[number].linear) * _STEP_S
        self.world.finish_step()

    def _publisher(self, topic: Topic) -> Any:
        return self._node.create_publisher(topic.type, topic.name, topic.qos(False)).publish

    def _on_command(self, number: int, message: Any) -> None:
        self._commands[number].append(conversions.from_twist(message))
