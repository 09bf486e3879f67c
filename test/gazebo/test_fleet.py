"""Our nodes drive robots in real Gazebo, on its clock and without lockstep."""

import contextlib

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, Vector3
from support.floors import fleet_at, floor_plan, make_site, write_map
from support.gazebo import judge
from support.gazebo.pacer import Pacer
from support.gazebo.relay import Relay
from support.gazebo.simulator import Simulator, needs_gazebo
from support.regions import assert_each_floor_cell_has_one_owner, count_disconnected, spread_of
from support.ros import Probe, node_process

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.partition.law import Outcome
from epc_coverage.robot.warm_up import warm_up
from epc_coverage.ros.common import topics
from epc_coverage.ros.nodes.watchdog import WatchdogNode

pytestmark = [needs_gazebo, pytest.mark.slow]

# A hall with a pillar, and two rooms off it, behind doors 0.9 m wide.
WALLS = [
    (2.5, 0.0, 2.6, 0.6),
    (2.5, 1.5, 2.6, 2.7),
    (2.5, 3.6, 2.6, 4.2),
    (2.5, 2.05, 6.0, 2.15),
    (1.1, 2.5, 1.4, 2.8),
    (5.4, 0.0, 6.0, 0.5),
]


def start_nodes(stack, probe):
    scenario, children = probe.site.scenario, []
    for name in scenario.names:
        nodes = [f"{name}/{node}" for node in (*ROBOT_NODES, "watchdog_node")]
        process = node_process(scenario.source, *nodes, use_sim_time=True)
        children.append(stack.enter_context(process))

    def check_that_they_live():
        assert [child.poll() for child in children] == [None] * len(children)

    probe.node.create_timer(1.0, check_that_they_live)


def test_three_robots_split_and_cover_three_rooms_without_contact(tmp_path):
    flat = write_map(tmp_path, floor_plan(6.0, 4.2, walls=WALLS), origin=(-1.0, 2.0, 0.0))
    starts = fleet_at((-0.5, 2.5, 1.57), (0.2, 2.5, 1.57), (0.9, 2.5, 1.57))
    site = make_site(tmp_path, flat, robots=starts, half_life=240)
    robots = site.scenario.robots
    # Compiled once here, and not by three processes at a time.
    warm_up(site, 0)
    with contextlib.ExitStack() as stack:
        simulator = stack.enter_context(Simulator(site, tmp_path))
        probe = stack.enter_context(Probe(site))
        start_nodes(stack, probe)
        regions = [probe.listen(topics.REGION.of(robot.name)) for robot in robots]
        pacer = Pacer(probe, Relay(probe, simulator))
        pacer.start()
        for _ in range(3000):
            if not all(regions):
                pacer.advance()
        assert all(regions), "the robots never agreed on regions"
        began = simulator.now

        def visits():
            return [judge.visited(site, r, simulator.truth(r.name)[:, 1:3]) for r in robots]

        share = 0.0
        while share < 0.95 and simulator.now - began < 4 * site.ideal_lap:
            for _ in range(50):
                pacer.advance()
            share = np.any(visits(), axis=0).sum() / site.coverable.sum()
        outcomes = [Outcome.from_packet(probe.packets(heard)[-1], site) for heard in regions]

    truths = [simulator.truth(robot.name) for robot in robots]
    to_walls = min(judge.wall_gap(site, r, t[:, 1:3]) for r, t in zip(robots, truths, strict=True))
    to_robots = judge.robot_gap(robots, truths)
    print(
        f"{share:.1%} of {site.grid.area(site.coverable):.1f} m² in {simulator.now - began:.0f} s "
        f"(ideal lap {site.ideal_lap:.0f} s); {to_walls:.3f} m to walls, {to_robots:.3f} m apart"
    )
    assert share >= 0.95
    assert min(to_walls, to_robots) > judge.TOUCHING
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert count_disconnected(outcomes) == 0
    assert spread_of(site, outcomes) < 0.05
    for outcome, own_visits in zip(outcomes, visits(), strict=True):
        assert own_visits[outcome.region.on_map(site.grid.shape)].mean() > 0.75


def test_a_robot_whose_commands_stop_stops(tmp_path):
    site = make_site(tmp_path, floor_plan(5, 2), robots=fleet_at((0.5, 1.0, 0.0)))
    with Simulator(site, tmp_path) as simulator, Probe(site) as probe:
        watchdog = probe.host(WatchdogNode, "tb1", use_sim_time=True)
        relay, command = Relay(probe, simulator), probe.publisher(topics.CMD_VEL.of("tb1"))
        probe.listen(topics.ODOM.of("tb1"))
        probe.listen(topics.SCAN.of("tb1"))
        probe.spin_until(lambda: relay.is_heard() and command.get_subscription_count())

        def advance():
            relay.advance()
            probe.spin_until(lambda: watchdog.now() > relay.now - 1e-6)

        for _ in range(10):
            advance()
            command.publish(Twist(linear=Vector3(x=0.3)))
            probe.spin_until(lambda: any(linear for linear, _ in relay.commands.values()))
        last_command = relay.now
        while relay.now < last_command + 3:
            advance()
            if relay.now > last_command + 0.45:
                probe.spin_until(lambda: relay.commands)

    time, x = simulator.truth("tb1")[:, :2].T
    at = np.interp(last_command + np.array([0.1, 0.3, 1.1, 3.0]), time, x)
    assert at[1] - at[0] == pytest.approx(0.3 * 0.2, abs=0.01)
    assert at[3] - at[2] == pytest.approx(0, abs=0.001)
