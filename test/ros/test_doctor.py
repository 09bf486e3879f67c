"""`epc doctor` over DDS, on a fleet of stand-ins in which each robot has the fault of its name."""

import functools
import json
import subprocess
import time
from contextlib import ExitStack

import numpy as np
import pytest

pytest.importorskip("rclpy")

import rclpy
from std_srvs.srv import Trigger
from support.cli import epc
from support.floors import floor_plan, make_site
from support.ros import Probe, python_process

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.fleet.doctor import judge
from epc_coverage.fleet.observations import Endpoint, Manager, MapSeen, RobotSeen, VelocityTopic
from epc_coverage.geometry.grid import Grid
from epc_coverage.robot.messages import DRIVING, PAUSED, Beacon, Status
from epc_coverage.ros.common import codec, conversions, topics
from epc_coverage.ros.common.topics import Topic

# Each robot's findings, and words that they hold.
FAULTS = {
    "healthy": ([], ""),
    "builtin": ([], ""),
    "absent": (["not_started"], "no scan, no odometry, no AMCL"),
    "no_planner": (["node_missing"], "planner_node"),
    "no_lidar": (["no_scan"], "nothing publishes /no_lidar/scan"),
    "dead_base": (["no_odometry"], "/dead_base/odom is silent"),
    "lost": (["not_localised"], "/lost/initialpose"),
    "inactive": (["controller_inactive"], "lifecycle_manager_navigation says so"),
    "no_controller": (["controller_inactive"], "controller_server is not running"),
    "other_site": (["different_map"], "another map"),
    "other_map": (["different_map"], "/other_map/map differs from the scenario's in 9 cells"),
    "late": (["clocks_apart"], "odom is 360"),
    "stamped": (["velocity_type"], "takes TwistStamped"),
    "no_battery": (["no_battery"], "nothing publishes /no_battery/sensors/battery_state"),
    "no_docking": (["no_docking"], "nothing serves /no_docking/auto_docking_action"),
    "paused": (["paused"], "epc resume"),
}
WITH_DOCK = ("healthy", "no_battery", "no_docking")
MAP = Topic("map", topics.MAP.type, latched=True)


def add_node(probe, namespace, name, **parameters):
    options = {"enable_rosout": False, "start_parameter_services": bool(parameters)}
    node = rclpy.create_node(name, namespace=namespace, context=probe.context, **options)
    for key, value in parameters.items():
        node.declare_parameter(key, value)
    # Spinning the idle ones too would make this process slow to answer.
    if parameters:
        probe.executor.add_node(node)
    probe.cleanup.callback(node.destroy_node)
    return node


def publisher(node, topic):
    return node.create_publisher(topic.type, topic.name, topic.qos(False)).publish


def start_stack(probe, name):
    node = functools.partial(add_node, probe, name)

    def is_active(_, response):
        response.success = name not in ("inactive", "builtin")
        return response

    for called in ROBOT_NODES[:3]:
        if (name, called) != ("no_planner", "planner_node"):
            node(called)
    controller = "builtin" if name == "builtin" else "nav2"
    follower = node("follower_node", controller=controller, docking="kobuki")
    publisher(follower, topics.CMD_VEL)
    # The doctor goes by an action's topics, whatever their type.
    feedback = Topic("auto_docking_action/_action/feedback", topics.TICK_DONE.type)
    follower.create_subscription(feedback.type, feedback.name, lambda _: None, 1)
    if name != "no_docking":
        publisher(follower, feedback)
    if name != "no_controller":
        node("controller_server")
        manager = node("lifecycle_manager_navigation", node_names=["controller_server"])
        manager.create_service(Trigger, "~/is_active", is_active)


def start_drivers(probe, number, name):
    site, drivers = probe.site, add_node(probe, name, "drivers")
    # One process cannot hold two types of one topic, so that clash is another process's.
    if name != "stamped":
        drivers.create_subscription(topics.CMD_VEL.type, "cmd_vel", lambda _: None, 1)
    drivers.create_subscription(MAP.type, MAP.name, lambda _: None, MAP.qos(False))
    cells = np.where(site.free, 0, 100)
    cells[20:23, 20:23] += 100 * (name == "other_map")
    publisher(drivers, MAP)(conversions.to_occupancy_grid(site.grid, cells, 0.0))
    fix, odometry = publisher(drivers, topics.AMCL_POSE), publisher(drivers, topics.ODOM)
    scan = publisher(drivers, topics.SCAN) if name != "no_lidar" else lambda _: None
    battery = publisher(drivers, topics.BATTERY) if name != "no_battery" else lambda _: None
    beacon = publisher(drivers, topics.BEACONS)
    if name != "lost":
        fix(topics.AMCL_POSE.type())

    def tick():
        header = conversions.to_header(time.time() - 3605 * (name == "late"))
        scan(topics.SCAN.type(header=header))
        battery(topics.BATTERY.type(header=header))
        if name != "dead_base":
            odometry(topics.ODOM.type(header=header))
        if name not in ("lost", "dead_base"):
            status = Status(PAUSED if name == "paused" else DRIVING)
            packet = Beacon(
                number, 0.0, site.scenario.robots[number].start_pose, status
            ).to_packet()
            beacon(codec.encode(packet, site.fingerprint + (name == "other_site")))

    return tick


STAMPED_BASE = """
import rclpy, time
from geometry_msgs.msg import TwistStamped
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
node = rclpy.create_node("base", namespace="stamped")
node.create_subscription(TwistStamped, "cmd_vel", lambda _: None, 1)
time.sleep(3600)
"""


def doctor(probe, *arguments):
    source = probe.site.scenario.source
    options = {"stdout": subprocess.PIPE, "text": True}
    with python_process("-m", "epc_coverage", "doctor", source, *arguments, **options) as child:
        probe.spin_until(lambda: child.poll() is not None, seconds=300)
        return child.returncode, child.stdout.read()


@pytest.fixture(scope="module")
def verdicts(tmp_path_factory):
    """A busy computer may need longer to discover everything."""
    robots = [{"name": name} for name in FAULTS]
    for place, name in enumerate(WITH_DOCK):
        robots[list(FAULTS).index(name)]["dock"] = [0.5 + place / 2, 3.5]
    plan = floor_plan(5, 4, walls=[(2, 0, 2.2, 2)])
    site = make_site(tmp_path_factory.mktemp("fleet"), plan, robots=robots)
    with Probe(site) as probe, python_process("-c", STAMPED_BASE), ExitStack() as cleanup:
        probe.cleanup, ticks = cleanup, []
        for number, name in enumerate(FAULTS):
            if name != "absent":
                start_stack(probe, name)
                ticks.append(start_drivers(probe, number, name))
        probe.node.create_timer(0.3, lambda: [tick() for tick in ticks])
        for seconds in (4, 10, 30, 90):
            status, out = doctor(probe, "--json", "--timeout", seconds)
            found = {robot["name"]: robot["findings"] for robot in json.loads(out)["robots"]}
            if all([f["code"] for f in found[name]] == FAULTS[name][0] for name in FAULTS):
                break
        for seconds in (2, 6, 20, 90):
            if (healthy := doctor(probe, "healthy", "--timeout", seconds))[0] == 0:
                break
    return found, (status, json.loads(out)["ok"]), healthy


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.slow
def test_each_fault_is_found_and_no_other(verdicts, name):
    codes, words = FAULTS[name]
    findings = verdicts[0][name]
    assert [finding["code"] for finding in findings] == codes, findings
    assert all(words in f"{finding['problem']} {finding['cure']}" for finding in findings)


@pytest.mark.slow
def test_the_status_says_whether_anything_is_wrong(verdicts):
    assert verdicts[1:] == ((1, False), (0, "healthy: ok, driving\n"))


def test_with_nothing_running_every_robot_is_named(tmp_path):
    site = make_site(tmp_path, floor_plan(3, 2))
    said = epc("doctor", site.scenario.source, "--timeout", 0.1)
    assert said.status == 1
    assert all(f"{name}: not started" in said.out for name in site.scenario.names)


def test_a_map_differs_by_its_grid_or_its_walls_but_not_by_keep_outs(tmp_path):
    plan = floor_plan(3, 2, walls=[(0, 0, 0.5, 0.5)])
    zone = {"name": "stairs", "polygon": [[2, 0], [3, 0], [3, 1]], "keepout": True}
    site = make_site(tmp_path, plan, zones=[zone])
    grid, cells = site.grid, np.where(plan, 0, 100)

    def difference(grid, cells):
        seen = RobotSeen(nodes=["amcl"], maps=[MapSeen("/map", grid, cells)])
        found = judge(site, site.scenario.robots[0], seen)
        return "".join(finding.problem for finding in found if finding.code == "different_map")

    assert not difference(Grid(grid.shape, float(np.float32(0.05)), (0, 0)), cells)
    assert "100 cells" in difference(grid, 0 * cells)
    assert not difference(Grid(grid.shape, 0.05, (0.025, 0.025)), cells)
    assert "origin at [0.05, 0]" in difference(Grid(grid.shape, 0.05, (0.05, 0)), cells)
    assert "60 x 40 cells of 0.1 m" in difference(Grid(grid.shape, 0.1, (0, 0)), cells)


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        (None, {}),
        (None, {"state": "waiting", "has_worked": True}),
        ("standing", {"state": "waiting"}),
        ("standing", {"state": "lost"}),
        ("node_twice", {"nodes": [*ROBOT_NODES, "planner_node"]}),
        ("no_map", {"maps_wanted": ["/tb1/map"]}),
        ("nav2_inactive", {"managers": {"manager": Manager(False, ["amcl"])}}),
        ("no_beacon", {"state": None}),
        (
            "velocity_unheard",
            {"velocity_topics": [VelocityTopic("cmd_vel", [Endpoint("twist_mux", "Twist")], [])]},
        ),
    ],
)
def test_what_was_seen_is_judged(tmp_path, code, changes):
    site = make_site(tmp_path, floor_plan(3, 2))
    healthy = {"nodes": [*ROBOT_NODES], "heard": {"scan", "odom", "amcl_pose"}, "state": DRIVING}
    found = judge(site, site.scenario.robots[0], RobotSeen(**healthy | changes))
    assert [finding.code for finding in found] == [code] * bool(code)
