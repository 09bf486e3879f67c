"""follower_node with a server that behaves as Kobuki's auto-docking does."""

import math

import pytest

pytest.importorskip("rclpy")

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe
from support.stepped_follower import DOCK, SteppedFollower

from epc_coverage.geometry.pose import STILL

pytestmark = pytest.mark.slow

APPROACH = (1.09, 1.0, math.pi)


class DockingServer:
    """It takes one goal at a time, and works on it until the test says how it ends."""

    def __init__(self, probe, action):
        self._probe, self._action, self._ending, self.endings = probe, action, None, []
        self.server = ActionServer(
            probe.node,
            action,
            "/tb1/auto_docking_action",
            self._execute,
            goal_callback=lambda _: GoalResponse.REJECT if self.is_busy else GoalResponse.ACCEPT,
            cancel_callback=self._on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    @property
    def is_busy(self):
        return self._ending is not None

    def end(self, ending):
        self._ending.set_result(ending)

    def _on_cancel(self, _):
        if self.is_busy and not self._ending.done():
            self.end("canceled")
        return CancelResponse.ACCEPT

    async def _execute(self, goal):
        self._ending = Future(executor=self._probe.executor)
        ending = await self._ending
        getattr(goal, ending)()
        self._ending = None
        self.endings.append(ending)
        return self._action.Result(text=ending)


@pytest.fixture
def probe(tmp_path, kobuki_actions, monkeypatch):
    monkeypatch.setattr("epc_coverage.ros.adapters.cmd_vel._SHUTDOWN_PERIOD_S", 0)
    robots = fleet_at(APPROACH, dock=list(DOCK))
    with Probe(make_site(tmp_path, floor_plan(3, 2), robots=robots)) as probe:
        yield probe


@pytest.fixture
def server(probe, kobuki_actions):
    server = DockingServer(probe, kobuki_actions.AutoDocking)
    yield server
    server.server.destroy()


def recalled(probe, server):
    robot = SteppedFollower(probe, docking="kobuki")
    robot.order("recall")
    assert robot.run(60, until=lambda: server.is_busy)
    return robot


def test_the_server_docks_the_robot_and_it_backs_off_when_it_leaves(probe, server):
    robot = recalled(probe, server)
    assert not robot.run(8, until=lambda: robot.velocity != STILL)
    robot.pose = DOCK
    robot.run(2)
    assert (robot.status.state, server.endings) == ("parked", [])
    server.end("succeed")
    robot.run(8)
    assert (server.endings, server.is_busy) == (["succeed"], False)
    robot.order("resume")
    assert robot.status.state == "undocking"
    assert robot.run(10, until=lambda: robot.status.state == "waiting")
    assert robot.pose[:2] == pytest.approx((0.45, 1.0), abs=0.04)


def test_after_a_failure_it_backs_off_and_approaches_anew(probe, server):
    robot = recalled(probe, server)
    robot.pose = DOCK._replace(x=0.25)
    server.end("abort")
    assert robot.run(10, until=lambda: robot.status.state == "undocking")
    assert robot.run(60, until=lambda: server.is_busy)
    assert math.dist(robot.pose[:2], APPROACH[:2]) < 0.2


def test_a_pause_a_resume_a_lost_pose_and_an_exit_each_cancel_the_goal(probe, server):
    robot = recalled(probe, server)
    interruptions = (
        lambda: robot.order("pause"),
        lambda: robot.order("resume"),
        lambda: robot.run(2, localised=False),
    )
    for interrupt in interruptions:
        interrupt()
        probe.spin_until(lambda: not server.is_busy)
        robot.order("recall")
        assert robot.run(60, until=lambda: server.is_busy)
    robot.end()
    probe.spin_until(lambda: not server.is_busy)
    assert server.endings == ["canceled"] * 4


def test_a_goal_left_by_a_killed_follower_is_cancelled(probe, server, monkeypatch):
    robot = recalled(probe, server)
    monkeypatch.setattr("epc_coverage.ros.adapters.action._SHUTDOWN_REPEATS", 0)
    robot.end()
    assert server.is_busy
    robot.start(docking="kobuki", start_paused=True)
    assert robot.run(60, until=lambda: server.endings == ["canceled"])


def test_without_a_server_it_docks_by_its_pose(probe):
    robot = SteppedFollower(probe, docking="kobuki")
    robot.order("recall")
    assert not robot.run(4, until=lambda: robot.velocity != STILL)
    assert robot.run(40, until=lambda: robot.status.state == "parked")
    assert robot.pose.distance_to(DOCK) < 0.05
