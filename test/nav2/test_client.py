"""follower_node and a controller server, over DDS, on a clock that waits for both."""

import contextlib

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_srvs.srv import Trigger
from support.floors import fleet_at, floor_plan, make_site
from support.nav2.paths import MISLEADING, assert_followed
from support.nav2.rig import rig_for_path
from support.ros import Probe

from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.messages import DRIVING, PAUSED, WAITING
from epc_coverage.ros.common import conversions

pytestmark = pytest.mark.slow

START, LINE = (1, 1, 0), [(1, 1), (7, 1)]


@pytest.fixture
def start(tmp_path, actions):
    with contextlib.ExitStack() as stack:

        def start(path=LINE, pose=START, action=actions.FollowPath, **parameters):
            site = make_site(tmp_path, floor_plan(8, 4), robots=fleet_at(pose), margin=0.15)
            rig = rig_for_path(stack.enter_context(Probe(site)), action, path, **parameters)
            stack.callback(rig.close)
            return rig, rig.servers[0], rig.bases[0].base

        yield start


@pytest.fixture
def humble(actions, monkeypatch):
    if not hasattr(actions, "HumbleFollowPath"):
        pytest.skip("the installed nav2_msgs has one FollowPath only")
    monkeypatch.setattr("epc_coverage.ros.adapters.nav2.FollowPath", actions.HumbleFollowPath)
    return actions.HumbleFollowPath


def finish(rig):
    rig.play_until(lambda: rig.speeds and rig.speeds[-1] > 0)
    rig.play_until(lambda: rig.status().state == WAITING and not rig.speeds[-1])


def order(rig, service):
    client = rig.probe.node.create_client(Trigger, f"/tb1/{service}")
    rig.probe.spin_until(client.service_is_ready)
    reply = client.call_async(Trigger.Request())
    rig.probe.spin_until(reply.done)
    assert reply.result().success


def count_skips(rig, monkeypatch):
    """A list that grows whenever the driver is told to find another way."""
    follower = next(n for n in rig.probe.executor.get_nodes() if n.get_name() == "follower_node")
    skips, skip = [], follower.follower.mission._planner.on_obstructed
    monkeypatch.setattr(
        follower.follower.mission._planner, "on_obstructed", lambda: skips.append(skip())
    )
    return skips


@pytest.mark.parametrize("name", MISLEADING)
def test_a_misleading_path_is_driven_whole_and_in_order(start, name):
    pose, path = MISLEADING[name]
    rig, _, _ = start(path, pose)
    finish(rig)
    assert_followed(path, rig.poses)


def test_an_obstacle_has_the_costmap_cleared_in_case_it_is_a_passer_bys_ghost(start):
    from nav2_msgs.srv import ClearEntireCostmap

    rig, server, _ = start()
    cleared, name = [], "/tb1/local_costmap/clear_entirely_local_costmap"
    node = rig.probe.node
    node.create_service(ClearEntireCostmap, name, lambda _, reply: cleared.append(reply) or reply)
    rig.play_until(lambda: server.has_goal and rig.now > 3)
    assert not cleared
    server.abort(106)
    rig.probe.spin_until(lambda: cleared)


def test_each_leg_takes_over_before_the_robot_slows_and_is_as_nav2_wants_it(start):
    rig, server, _ = start()
    finish(rig)
    assert_followed(LINE, rig.poses)
    assert (
        min(v for pose, v in zip(rig.poses, rig.speeds, strict=True) if 1.3 < pose.x < 6.6) > 0.34
    )
    assert 3 <= len(server.paths) <= 6
    assert server.endings.count(("abort", 0)) == len(server.paths) - 1
    for path in server.paths:
        assert {conversions.stamp_of(pose.header) for pose in path.poses} == {0}
        assert np.hypot(*np.diff(conversions.from_path(path), axis=0).T).max() < 0.051
    assert not rig.bases[0].commands


def test_goals_are_offered_once_a_second_until_the_server_is_active(start):
    rig, server, base = start()
    server.active = False
    rig.play(10)
    assert 7 <= server.rejections <= 11
    assert (base.pose, rig.status().state) == (START, WAITING)
    server.active = True
    rig.play_until(lambda: rig.status().state == DRIVING)
    finish(rig)
    assert_followed(LINE, rig.poses)


@pytest.mark.parametrize("code", [0, 100, 101, 102, 103, 104, 105, 106, 107, 999])
def test_after_an_abort_it_goes_on_and_skips_only_what_is_obstructed(start, monkeypatch, code):
    rig, server, base = start([(1, 1), (3, 1)])
    skips = count_skips(rig, monkeypatch)
    rig.play(2)
    server.abort(code)
    rig.play_until(lambda: base.pose.x > 2.9, seconds=10)
    assert len(skips) == (code in (103, 104, 105, 106))


def test_a_fault_that_lasts_costs_none_of_the_plan_and_covers_nothing(start):
    rig, server, base = start()
    rig.play(2)
    server.cycle = lambda now: server.abort(107)
    rig.play(3)
    stood_at, goals = base.pose, len(server.paths)
    rig.play(30)
    assert base.pose == stood_at
    assert not rig.status().covering
    assert len(server.paths) - goals <= 30
    del server.cycle
    rig.play_until(lambda: base.velocity.linear)
    assert conversions.from_path(server.paths[-1])[0] == pytest.approx(stood_at[:2], abs=0.03)


def test_a_robot_that_nav2_will_not_move_is_turned_on_the_spot(start):
    rig, server, base = start()
    server.cycle = lambda now: server.has_goal and server.abort(106)
    rig.play_until(lambda: base.pose.yaw > 0.5, seconds=5)
    assert base.pose[:2] == START[:2]
    del server.cycle
    rig.play_until(lambda: base.pose.x > 2.5, seconds=15)


def test_on_humble_an_abort_is_retried_and_a_second_means_an_obstacle(start, humble, monkeypatch):
    rig, server, base = start(action=humble)
    skips = count_skips(rig, monkeypatch)
    for _ in range(2):
        rig.play(4)
        server.abort(0)
    rig.play(4)
    assert not skips
    server.cycle = lambda now: server.abort(0)
    rig.play_until(lambda: skips, seconds=5)
    del server.cycle
    rig.play_until(lambda: base.pose.x > 6.9)


def test_a_paused_robot_stands_without_a_goal_and_goes_on_from_where_it_is(start):
    rig, server, base = start(start_paused=True)
    rig.play(3)
    assert (base.pose, rig.status().state, server.paths) == (START, PAUSED, [])
    order(rig, "resume")
    rig.play_until(lambda: base.pose.x > 4.6)
    order(rig, "pause")
    rig.play(1.5)
    assert (base.velocity, rig.status().state) == (STILL, PAUSED)
    assert server.endings[-1] == ("canceled", 0)
    rig.play(20)
    assert not server.has_goal
    assert not rig.status().covering
    order(rig, "resume")
    finish(rig)
    assert_followed(LINE, rig.poses)


def test_a_robot_that_was_moved_while_paused_gets_a_route_back(start):
    rig, server, base = start()
    rig.play(3)
    order(rig, "pause")
    rig.play(2)
    while base.pose.y < 3.2:
        base.pose = base.pose._replace(y=base.pose.y + 0.1)
        rig.tick()
    order(rig, "resume")
    rig.play_until(lambda: base.pose.x > 6.9)
    assert {code for _, code in server.endings} == {0}
