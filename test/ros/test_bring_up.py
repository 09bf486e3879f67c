"""The watch on Nav2's bring-up, against a lifecycle manager's `is_active` on real rclpy."""

import time
from dataclasses import replace

import pytest

pytest.importorskip("rclpy")

from std_srvs.srv import Trigger
from support.ros import Probe

from epc_coverage.deploy.plan import BringUp
from epc_coverage.ros.bring_up import BringUpWatch
from epc_coverage.ros.common import topics

GROUP = BringUp("tb1", "navigation", "/tb1/manager", "/tb1/odom", patience_s=0.5)


class Rig:
    def __init__(self, probe, watch):
        self.probe, self.watch, self.hung, self.asked = probe, watch, [], 0
        probe.node.create_timer(0.05, lambda: self.hung.extend(watch.hung().items()))

    def switch_base_on(self):
        odometry = self.probe.publisher(topics.ODOM.of("tb1"))
        self.probe.node.create_timer(0.02, lambda: odometry.publish(topics.ODOM.type()))

    def answer(self, is_active):
        def serve(_request, _response):
            self.asked += 1
            return Trigger.Response(success=is_active())

        self.probe.node.create_service(Trigger, "/tb1/manager/is_active", serve)

    def is_watched(self):
        return any(name.startswith("epc_launch") for name in self.probe.node.get_node_names())


@pytest.fixture
def rig():
    watch = BringUpWatch()
    with Probe(None) as probe:
        yield Rig(probe, watch)
    watch.close()


def test_a_silent_manager_has_hung_only_once_odometry_arrives(rig):
    rig.watch.expect(GROUP)
    end = time.monotonic() + 3 * GROUP.patience_s
    rig.probe.spin_until(lambda: time.monotonic() > end)
    assert not rig.hung
    rig.switch_base_on()
    rig.probe.spin_until(lambda: rig.hung)
    assert rig.hung == [(GROUP, 0.5)]


def test_a_manager_that_gave_up_gets_longer_each_time(rig):
    group = replace(GROUP, odometry="")
    rig.answer(lambda: False)
    for lives in (1, 2):
        rig.watch.expect(group)
        rig.probe.spin_until(lambda lives=lives: len(rig.hung) == lives)
    assert rig.hung == [(group, 0.5), (group, 1.0)]


def test_the_watch_leaves_the_graph_when_the_servers_are_active(rig):
    rig.switch_base_on()
    rig.watch.expect(replace(GROUP, patience_s=600))
    rig.probe.spin_until(rig.is_watched)
    rig.answer(lambda: rig.asked > 3)
    rig.probe.spin_until(lambda: not rig.is_watched())
    assert rig.asked > 3
    assert not rig.hung
