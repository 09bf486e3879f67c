"""What the plans tell each node, as real ROS reads it, and whether their topics meet."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

rclpy = pytest.importorskip("rclpy")

from support.deploy import (
    ROBOTS,
    drivers,
    file_parameters,
    fleet,
    our_nodes,
    small_scenario,
    upstream_nodes,
)
from support.ros import Probe

from epc_coverage.deploy.processes import confined_environment, private_domain
from epc_coverage.robot.control.base_commands import COMMAND_TIMEOUT_S, HEARTBEAT_TIMEOUT_S
from epc_coverage.ros.main import node_class
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

TF = {"/tf": "TFMessage", "/tf_static": "TFMessage"}
EVENTS = {
    "events/bumper": "BumperEvent",
    "events/cliff": "CliffEvent",
    "events/wheel_drop": "WheelDropEvent",
}
DOCKING = {"odom": "Odometry", "sensors/core": "SensorState", "sensors/dock_ir": "DockInfraRed"}
POSE = "PoseWithCovarianceStamped"
# From each executable's source: what it needs and what it offers, of all that matters here.
UPSTREAM = {
    "map_server": ({}, {"map": "OccupancyGrid"}),
    "amcl": (
        {"map": "OccupancyGrid", "scan": "LaserScan", "initialpose": POSE, **TF},
        {"amcl_pose": POSE, "/tf": "TFMessage"},
    ),
    "controller_server": ({"odom": "Odometry", **TF}, {"cmd_vel": "Twist"}),
    "lifecycle_manager": ({}, {}),
    "parameter_bridge": ({}, {}),
    "kobuki_ros_node": (
        {"commands/velocity": "Twist"},
        {"/tf": "TFMessage", "sensors/battery_state": "BatteryState", **EVENTS, **DOCKING},
    ),
    "kobuki_auto_docking_node": (DOCKING, {"commands/velocity": "Twist"}),
    "kobuki_safety_controller_node": ({**EVENTS, "reset": "Empty"}, {"cmd_vel": "Twist"}),
    "twist_mux": ({}, {"cmd_vel_out": "Twist"}),
    "urg_node_driver": ({}, {"scan": "LaserScan"}),
    "static_transform_publisher": ({}, {"/tf_static": "TFMessage"}),
}
DEAD_MAN, KOBUKI_LOOKS_EVERY_S = ("twist_mux", "kobuki"), 0.1
DOCKED = [ROBOTS[0] | {"dock": [0.19, 1, 3.14]}, *ROBOTS[1:]]


def host_our_nodes(probe, plan):
    """Returns the topics that they need and offer, each with its type."""
    needed, offered = set(), set()
    for name, parameters in our_nodes(plan):
        namespace, _, module = name.rpartition("/")
        node = probe.host(node_class(module), namespace or None, **parameters)
        assert [key for key in parameters if not node.has_parameter(key)] == [], name
        needed |= {(s.topic_name, s.msg_type.__name__) for s in node.subscriptions}
        offered |= {(p.topic_name, p.msg_type.__name__) for p in node.publishers}
    return needed, offered


def resolved(node, topics):
    names = (dict(node.remappings).get(topic, topic) for topic in topics)
    full = (n if n.startswith("/") else f"/{node.namespace}/{n}".replace("//", "/") for n in names)
    return set(zip(full, topics.values(), strict=True))


def topics_of(plan, node):
    needs, offers = (dict(topics) for topics in UPSTREAM[node.executable])
    if node.executable == "twist_mux":
        needs |= {each["topic"]: "Twist" for each in file_parameters(plan, node)["topics"].values()}
        needs |= {each["topic"]: "Bool" for each in file_parameters(plan, node)["locks"].values()}
    if node.executable == "controller_server":
        blocks = json.loads(plan.files[node.parameter_file])[node.namespace]
        layer = blocks["local_costmap"]["local_costmap"]["ros__parameters"]["obstacle_layer"]
        needs[layer["scan"]["topic"]] = "LaserScan"
    if node.executable == "parameter_bridge":
        for entry in json.loads(plan.files[plan.folder / node.parameters["config_file"]]):
            side = offers if entry["direction"] == "GZ_TO_ROS" else needs
            side[entry["ros_topic_name"]] = entry["ros_type_name"].rpartition("/")[2]
    assert {old for old, _ in node.remappings} <= needs.keys() | offers.keys()
    return resolved(node, needs), resolved(node, offers)


@pytest.mark.parametrize("backend", ["real", "gazebo"])
def test_every_remapping_and_subscription_leads_somewhere(tmp_path, backend):
    scenario = small_scenario(tmp_path, DOCKED if backend == "real" else ROBOTS)
    plans = [fleet(scenario, backend)]
    if backend == "real":
        plans += [drivers(scenario, robot) for robot in ("tb1", "slow")]
    state = {"state_dir": tmp_path} if backend == "real" else {}
    # Hosted with the built-in controller, which needs no nav2_msgs.
    ours = fleet(scenario, backend, controller="builtin", out=tmp_path / "out", **state)
    with Probe(build_site(read_scenario(scenario))) as probe:
        needed, offered = host_our_nodes(probe, ours)
    # Which the follower reads only with Nav2, and only Kobuki's base offers.
    needed |= {(f"/{robot}/cmd_vel_nav", "Twist") for robot in ("tb1", "slow")}
    needed = {each for each in needed if "/events/" not in each[0]}
    remapped = set()
    for plan in plans:
        for node in upstream_nodes(plan).values():
            needs, offers = topics_of(plan, node)
            needed, offered = needed | needs, offered | offers
            remapped |= {f"/{node.namespace}/{new}" for _, new in node.remappings}
    by_hand = {f"/{robot}/cmd_vel_teleop" for robot in ("tb1", "slow")}
    unused = {*by_hand, "/slow/cmd_vel_docking"} if backend == "real" else set()
    assert {topic for topic, _ in needed - offered} == {"/clicked_point", *unused}
    assert remapped <= {topic for topic, _ in needed & offered}
    assert not {topic for topic, _ in needed | offered} & TF.keys()


def test_only_the_mux_commands_the_base_and_safety_comes_first(tmp_path):
    plan = drivers(small_scenario(tmp_path, DOCKED), "tb1")
    nodes = upstream_nodes(plan)
    offers = {name: dict(topics_of(plan, node)[1]) for name, node in nodes.items()}
    assert [n for n in nodes if "/tb1/commands/velocity" in offers[n]] == ["tb1/twist_mux"]
    inputs = file_parameters(plan, nodes["tb1/twist_mux"])["topics"].values()
    first = max(inputs, key=lambda each: each["priority"])
    assert list(offers["tb1/safety_controller"]) == [f"/tb1/{first['topic']}"]
    priorities = {f"/tb1/{each['topic']}": each["priority"] for each in inputs}
    (docking,) = offers["tb1/auto_docking"]
    assert priorities["/tb1/cmd_vel"] < priorities[docking] < priorities["/tb1/cmd_vel_teleop"]


def test_a_silent_follower_stops_all_but_a_person_and_the_safety_controller_in_time(tmp_path):
    plan = drivers(small_scenario(tmp_path, DOCKED), "tb1")
    mux, base = (file_parameters(plan, upstream_nodes(plan)[f"tb1/{n}"]) for n in DEAD_MAN)
    lock, timeout = mux["locks"]["heartbeat"], base["cmd_vel_timeout_sec"]
    free = {name for name, each in mux["topics"].items() if each["priority"] >= lock["priority"]}
    assert free == {"safety", "teleop"}
    assert (lock["timeout"], timeout) == (HEARTBEAT_TIMEOUT_S, COMMAND_TIMEOUT_S)
    assert lock["timeout"] + timeout + KOBUKI_LOOKS_EVERY_S <= 0.5


def test_ros_reads_each_robots_values_with_their_types(tmp_path):
    scenario = small_scenario(tmp_path)
    plans = fleet(scenario, "real"), drivers(scenario, "slow")
    nodes = upstream_nodes(*plans)
    for plan in plans:
        plan.write_files()

    def read(node, namespace="slow", name=None):
        reader = rclpy.create_node(
            name or node,
            namespace=namespace,
            context=probe.context,
            cli_args=["--ros-args", "--params-file", str(nodes[f"slow/{node}"].parameter_file)],
            automatically_declare_parameters_from_overrides=True,
        )
        probe.executor.add_node(reader)
        return {key: item.value for key, item in reader.get_parameters_by_prefix("").items()}

    with Probe(None) as probe:
        controller = read("controller_server")
        costmap = read("controller_server", "slow/local_costmap", "local_costmap")
        base, lidar, amcl = read("kobuki"), read("urg_node"), read("amcl")
        assert read("twist_mux")["use_stamped"] is False
    assert controller["FollowPath.desired_linear_vel"] == costmap["robot_radius"] == 0.2
    assert repr(controller["FollowPath.rotate_to_heading_angular_vel"]) == "1.0"
    assert costmap["obstacle_layer.scan.topic"] == "/slow/scan"
    assert (base["device_port"], lidar["serial_port"]) == ("/dev/a: #b ${name}", "1e5")
    assert base["base_frame"] == amcl["base_frame_id"] == costmap["robot_base_frame"]
    assert lidar["laser_frame_id"] == "laser"


MEET = """
import rclpy, time
contexts, nodes = [rclpy.Context(), rclpy.Context()], []
for number, context in enumerate(contexts):
    context.init()
    nodes.append(rclpy.create_node(f"late{number}", context=context))
while "late1" not in nodes[0].get_node_names():
    time.sleep(0.05)
"""


def test_the_late_processes_of_a_gazebo_fleet_find_each_other(tmp_path):
    with private_domain() as domain, ExitStack() as stack:
        plan = fleet(small_scenario(tmp_path), "gazebo", domain=domain)
        plan.write_files()
        # As if forty processes had come first.
        for index in range(40):
            taken = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            taken.bind(("127.0.0.1", 7410 + 250 * domain + 2 * index))
        environment = confined_environment(os.environ, domain) | plan.variables
        subprocess.run([sys.executable, "-c", MEET], env=environment, timeout=120, check=True)
