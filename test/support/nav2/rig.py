"""Bases and controller servers around our nodes, with a clock that waits for the nodes' answers."""

import numpy as np
from support.nav2.base_node import BaseNode
from support.nav2.fine_world import CYCLE_S, FineWorld
from support.nav2.server import Server

from epc_coverage.robot.messages import Beacon, Status, same_time
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.ros.nodes.follower import FollowerNode


class Rig:
    def __init__(self, probe, action, conditions=None, answerers=("follower_node",)):
        self.probe, self.now, site = probe, 0.0, probe.site
        self._step, names = site.scenario.step, site.scenario.names
        self.world = FineWorld(site, conditions)
        self.bases = [BaseNode(probe.node, base, lockstep=True) for base in self.world.bases]
        self.servers = [Server(probe.node, action, base) for base in self.world.bases]
        self._answerers = {f"/{name}/{node}" for name in names for node in answerers}
        self._answered, self._statuses = set(), [[] for _ in names]
        self._subscribe(topics.TICK_DONE, self._on_answer)
        for name, heard in zip(names, self._statuses, strict=True):
            self._subscribe(topics.STATUS.of(name), heard.append)
        # The first robot's, at each cycle of its controller.
        self.poses, self.speeds = [], []

    def close(self):
        """An action server outlives its node, and the next test would find it."""
        for server in self.servers:
            server.destroy()

    def await_clients(self):
        """A server loses its reply to a client that it has not discovered."""
        for name in self.probe.site.scenario.names:
            service = f"/{name}/follow_path/_action/cancel_goal"
            self.probe.spin_until(lambda s=service: self.probe.node.count_clients(s) >= 2)

    def status(self, number=0):
        return Status.from_packet(self.probe.packets(self._statuses[number][-1:])[0])

    def tick(self):
        """Play one step. Returns the true poses at its beginning."""
        truth = [
            Beacon(number, self.now, node.base.pose, self.status(number) if self.now else Status())
            for number, node in enumerate(self.bases)
        ]
        self._answered.clear()
        for base in self.bases:
            base.publish(self.now)
        self.probe.spin_until(self._has_all_answers)
        first = self.world.bases[0]
        for cycle in range(round(self._step / CYCLE_S)):
            for server in self.servers:
                server.cycle(self.now + cycle * CYCLE_S)
            self.world.cycle(self.now + cycle * CYCLE_S)
            self.poses.append(first.pose)
            self.speeds.append(first.velocity.linear)
        self.now += self._step
        return truth

    def play(self, seconds):
        for _ in range(round(seconds / self._step)):
            self.tick()

    def play_until(self, condition, seconds=120):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, "the robot never got there"
            self.tick()

    def _has_all_answers(self):
        return self._answered >= self._answerers and all(
            heard and same_time(self.probe.packets(heard[-1:])[0]["stamp"][0], self.now)
            for heard in self._statuses
        )

    def _subscribe(self, topic, callback):
        self.probe.node.create_subscription(topic.type, topic.name, callback, topic.qos(True))

    def _on_answer(self, header):
        if same_time(conversions.stamp_of(header), self.now):
            self._answered.add(header.frame_id)


def answer_requests(probe, path):
    """Stand in for the first robot's planner: one plan, and then none."""
    plans, publisher = [np.array(path, float)], probe.publisher(topics.PLAN.of("tb1"))

    def answer(request):
        plan = plans.pop() if plans else np.empty((0, 2))
        publisher.publish(conversions.to_path(plan, conversions.stamp_of(request.header)))

    topic = topics.PLAN_REQUEST.of("tb1")
    probe.node.create_subscription(topic.type, topic.name, answer, topic.qos(False))


def rig_for_path(probe, action, path, **parameters):
    rig = Rig(probe, action)
    answer_requests(probe, path)
    probe.host(CoverageMapNode, "tb1", lockstep=True)
    probe.host(FollowerNode, "tb1", lockstep=True, controller="nav2", **parameters)
    rig.await_clients()
    return rig
