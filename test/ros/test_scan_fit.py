"""coverage_map_node's pose, from a simulated lidar and an AMCL that is wrong."""

import threading
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe
from support.stand_in_base import Base

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation import relocaliser
from epc_coverage.robot.messages import Scan
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.sim.world import SimulatedWorld

TRUTH = Pose(1.2, 1.0, 0.6)


@pytest.fixture
def probe(tmp_path):
    outer = [(0, 0, 5, 0.1), (0, 2.9, 5, 3), (0, 0, 0.1, 3), (4.9, 0, 5, 3)]
    floor = floor_plan(5, 3, walls=[*outer, (2.4, 0, 2.5, 1.6), (4.2, 0, 5, 0.8), (1, 2.6, 1.4, 3)])
    with Probe(make_site(tmp_path, floor, robots=fleet_at(TRUTH))) as probe:
        world, scans = SimulatedWorld(probe.site), probe.publisher(topics.SCAN.of("tb1"))
        probe.node.create_timer(
            0.1, lambda: scans.publish(conversions.to_laser_scan(world.scan(0), time.time()))
        )
        yield probe


def error(poses):
    return conversions.from_pose_stamped(poses[-1]).pose.distance_to(TRUTH)


@pytest.mark.parametrize(("fit_scans", "expected"), [(True, 0.0), (False, 0.08)])
def test_scans_correct_amcl_unless_that_is_turned_off(probe, fit_scans, expected):
    probe.host(CoverageMapNode, "tb1", fit_scans=fit_scans)
    poses = probe.listen(topics.POSE.of("tb1"))
    Base(probe, TRUTH._replace(x=TRUTH.x + 0.08))
    probe.spin_until(lambda: len(poses) > 5)
    assert error(poses) == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_a_lost_robot_searches_off_the_callback_thread_and_tells_amcl(probe, monkeypatch):
    threads, find_pose = set(), relocaliser.find_pose

    def watched(*arguments):
        threads.add(threading.current_thread())
        return find_pose(*arguments)

    monkeypatch.setattr(relocaliser, "find_pose", watched)
    probe.host(CoverageMapNode, "tb1")
    poses, given = (probe.listen(t.of("tb1")) for t in (topics.POSE, topics.INITIAL_POSE))
    Base(probe, Pose(4.4, 2.4, 0.9))
    probe.spin_until(lambda: given and error(poses) < 0.02)
    assert conversions.from_initial_pose(given[-1]).pose == pytest.approx(TRUTH, abs=0.02)
    assert threads
    assert threading.current_thread() not in threads


@pytest.mark.parametrize(("increment", "sweep_s"), [(0.01, 0.04), (np.nan, 0.0), (100.0, 0.0)])
def test_a_scan_lasts_as_its_time_increment_says_if_that_can_be_true(increment, sweep_s):
    message = conversions.to_laser_scan(Scan(0.0, 0.1, np.ones(5)), 3.0)
    message.time_increment = increment
    assert conversions.from_laser_scan(message).sweep_s == pytest.approx(sweep_s)
