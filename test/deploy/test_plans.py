import json
import math
from pathlib import Path

import pytest
import yaml
from support.deploy import (
    ROBOTS,
    drivers,
    file_parameters,
    fleet,
    node_names,
    our_nodes,
    small_scenario,
    upstream_nodes,
)
from support.floors import ROOT, floor_plan, write_map, write_scenario

from epc_coverage.deploy.plan import Node, Process
from epc_coverage.deploy.processes import confined_environment
from epc_coverage.errors import InputError
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

OURS = {"partition_node", "coverage_map_node", "planner_node", "follower_node"}
LOCALISATION = {"map_server", "amcl", "lifecycle_manager_localization"}
CONTROL = {"controller_server", "lifecycle_manager_navigation"}
STATION = {"monitor_node", "map_server", "lifecycle_manager_map"}


@pytest.fixture
def scenario(tmp_path):
    return small_scenario(tmp_path)


def of(robot, nodes):
    return {f"{robot}/{node}" for node in nodes}


def test_a_launch_per_robot_and_one_on_a_base_station_start_each_node_once(scenario):
    whole = node_names(fleet(scenario, "real", rviz="true"))
    on_robots = [node_names(fleet(scenario, "real", only=name)) for name in ("tb1", "slow")]
    base = node_names(fleet(scenario, "real", only="none", rviz="true"))
    assert sorted(whole) == sorted([*on_robots[0], *on_robots[1], *base]) == sorted(set(whole))
    assert set(on_robots[0]) == of("tb1", OURS | LOCALISATION | CONTROL)
    assert set(base) == STATION | {"rviz2"}


@pytest.mark.parametrize(
    ("arguments", "station"),
    [
        ({"only": "tb1, slow,tb1,"}, False),
        ({"only": "tb1", "station": "true"}, True),
        ({"only": "tb1", "out": "records"}, True),
        ({"only": "tb1", "rviz": "true"}, True),
        ({"only": "none", "rviz": "true", "station": "false"}, False),
    ],
)
def test_who_starts_the_station(scenario, arguments, station):
    names = node_names(fleet(scenario, "real", **arguments))
    assert STATION & set(names) == (STATION if station else set())
    assert len(names) == len(set(names))


def test_real_robots_come_up_paused_on_the_users_network_with_no_invented_pose(scenario, tmp_path):
    plan = fleet(scenario, "real", out=tmp_path / "new" / "records")
    ours = dict(our_nodes(plan))
    assert (plan.domain, plan.variables) == (None, {})
    assert ours["tb1/follower_node"]["start_paused"]
    assert ours["tb1/follower_node"]["controller"] == "nav2"
    assert ours["monitor_node"]["out"] == str(tmp_path / "new" / "records")
    assert ours["tb1/coverage_map_node"]["state_dir"] == str(Path.home() / ".ros" / "epc")
    assert not any(p.get("place_starts") or p["use_sim_time"] for p in ours.values())
    assert not file_parameters(plan, upstream_nodes(plan)["tb1/amcl"])["set_initial_pose"]


def test_the_builtin_controller_needs_no_controller_server(scenario):
    plan = fleet(scenario, "real", only="tb1", controller="builtin")
    assert set(node_names(plan)) == of("tb1", OURS | LOCALISATION)
    assert dict(our_nodes(plan))["tb1/follower_node"]["controller"] == "builtin"


@pytest.mark.parametrize(
    ("backend", "others"),
    [("real", {"rviz2": "nothing"}), ("gazebo", {"rviz2": "shutdown", "gazebo": "shutdown"})],
)
def test_every_node_respawns_and_servers_restart_with_their_manager(scenario, backend, others):
    plan = fleet(scenario, backend, rviz="true")
    assert {p.label: p.on_exit for p in plan.programs if p.on_exit != "respawn"} == others
    nav2 = [node for node in upstream_nodes(plan).values() if node.package.startswith("nav2_")]
    managed = []
    for manager in (node for node in nav2 if node.executable == "lifecycle_manager"):
        group = [n for n in nav2 if (n.namespace, n.group) == (manager.namespace, manager.group)]
        assert [*manager.parameters["node_names"], "lifecycle_manager"] == [
            node.executable for node in group
        ]
        managed += group
    assert managed == nav2


def test_a_node_is_started_again_unless_it_refused_its_input(scenario):
    for program in fleet(scenario, "real").programs:
        if isinstance(program, Process):
            assert [program.respawns_after(status) for status in (-9, 0, 1, 2)] == [1, 1, 1, 0]


def test_gazebo_and_amcl_agree_on_where_the_seed_put_the_robots(tmp_path):
    scenario = small_scenario(tmp_path, [{"name": "tb1"}, {"name": "tb2"}])
    plan = fleet(scenario, "gazebo", seed=7, domain=61)
    ours = dict(our_nodes(plan))
    start = build_site(read_scenario(scenario)).with_starts(7).scenario.robots[1].start
    assert f"{round(start[0], 9)} {round(start[1], 9)}" in plan.files[plan.folder / "world.sdf"]
    assert ours["tb2/coverage_map_node"]["place_starts"]
    assert ours["tb2/coverage_map_node"]["seed"] == 7
    assert not ours["tb2/follower_node"]["start_paused"]
    assert all(parameters["use_sim_time"] for parameters in ours.values())
    for node in upstream_nodes(plan).values():
        assert node.parameters.get("use_sim_time") or not node.package.startswith("nav2_")
    environment = confined_environment({"GZ_IP": "lab", "GZ_RELAY": "lab"}, plan.domain)
    assert (environment["ROS_DOMAIN_ID"], environment["GZ_IP"]) == ("61", "127.0.0.1")
    assert "GZ_RELAY" not in environment


def test_the_simulator_takes_its_arguments_and_says_whom_it_waits_for(scenario):
    plan = fleet(scenario, "sim", seed=3, speedup=0)
    ours = dict(our_nodes(plan))
    assert set(ours) == of("tb1", OURS) | of("slow", OURS) | {"sim_node", "monitor_node"}
    assert (plan.domain, ours["sim_node"]["seed"], ours["sim_node"]["speedup"]) == (49, 3, 0)
    assert "only:=slow station:=false" in fleet(scenario, "sim", only="tb1").warnings[-1]
    rest = fleet(scenario, "sim", only="slow", station="false")
    assert set(node_names(rest)) == of("slow", OURS)


def test_the_velocity_type_is_set_on_all_that_command_a_robot(tmp_path):
    scenario = small_scenario(tmp_path, [ROBOTS[0], ROBOTS[1] | {"velocity_type": "TwistStamped"}])
    plan = fleet(scenario, "real")
    for robot, stamped in (("tb1", False), ("slow", True)):
        controller = upstream_nodes(plan)[f"{robot}/controller_server"]
        assert file_parameters(plan, controller)["enable_stamped_cmd_vel"] is stamped
        assert dict(our_nodes(plan))[f"{robot}/follower_node"]["stamped_cmd_vel"] is stamped
    with pytest.raises(InputError, match=r"velocity_type.*base:=false"):
        drivers(scenario, "slow")
    only_lidar = drivers(scenario, "slow", base="false")
    assert set(node_names(only_lidar)) == of("slow", {"urg_node", "laser_transform"})


def test_the_lasers_transform_is_its_mount(scenario):
    node = upstream_nodes(drivers(scenario, "slow"))["slow/laser_transform"]
    flags = dict(zip(node.arguments[::2], node.arguments[1::2], strict=True))
    numbers = [float(flags[f"--{key}"]) for key in ("x", "y", "z", "roll", "yaw")]
    assert numbers == [-0.1, 0, 0.25, math.pi, 0.5]
    assert (flags["--frame-id"], flags["--child-frame-id"]) == ("base_footprint", "laser")
    assert upstream_nodes(fleet(scenario, "gazebo"))["slow/laser_transform"] == node


def test_the_map_server_gets_a_map_that_it_can_load(tmp_path):
    source = write_map(tmp_path, floor_plan(4, 3), origin=(2.0, 3.0, 1.0))
    settings = yaml.safe_load(source.read_text()) | {"image": "/home/elsewhere/map.pgm"}
    del settings["negate"]
    source.write_text(yaml.safe_dump(settings))
    plan = fleet(source, "real")
    nodes = upstream_nodes(plan)
    name = file_parameters(plan, nodes["tb3/map_server"])["yaml_filename"]
    served = json.loads(plan.files[plan.folder / nodes["map_server"].parameters["yaml_filename"]])
    # AMCL puts the first cell's centre at the origin.
    assert json.loads(plan.files[plan.folder / name]) == served | {"origin": [2.025, 3.025, 0]}
    assert (served["image"], served["negate"]) == (str(tmp_path / "map.pgm"), 0)
    assert served["origin"] == [2, 3, 0]
    assert any("elsewhere" in warning for warning in plan.warnings)


@pytest.mark.parametrize("conditions", ["ideal", "realistic"])
def test_simulated_robots_are_told_their_conditions(tmp_path, conditions):
    told = dict(our_nodes(fleet(small_scenario(tmp_path, conditions=conditions), "sim")))
    assert told["tb1/follower_node"]["ideal_base"] is (conditions == "ideal")
    assert told["tb1/coverage_map_node"]["fit_scans"] is (conditions != "ideal")


def test_nav2_reaches_the_base_only_through_the_follower(scenario):
    plan = fleet(scenario, "real")
    assert ("cmd_vel", "cmd_vel_nav") in upstream_nodes(plan)["tb1/controller_server"].remappings
    told = dict(our_nodes(plan))["tb1/follower_node"]
    assert told["relay_nav2"] is told["odom_paths"] is True


def test_a_users_parameter_file_replaces_its_namesake(scenario, tmp_path):
    text = (ROOT / "config" / "robot_params.yaml").read_text()
    (tmp_path / "robot_params.yaml").write_text(text.replace("angle_max: 2.09", "angle_max: 1.5"))
    plan = drivers(scenario, "tb1", config=tmp_path)
    assert file_parameters(plan, upstream_nodes(plan)["tb1/urg_node"])["angle_max"] == 1.5
    assert fleet(scenario, "real", config=tmp_path).files == fleet(scenario, "real").files


def refusal(plan, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        plan(*arguments, **keywords)
    assert len(str(caught.value).splitlines()) == 1
    return str(caught.value)


@pytest.mark.parametrize(
    ("backend", "arguments", "words"),
    [
        ("gazbo", {}, "Did you mean 'gazebo'"),
        ("real", {"only": "tb1,slo"}, "no robot called 'slo'. Did you mean 'slow'"),
        ("real", {"only": ","}, "no robot called ''"),
        ("real", {"only": "none", "station": "false"}, "nothing to start"),
        ("real", {"domain": "7"}, "ROS_DOMAIN_ID"),
        ("real", {"out": "records", "station": "false"}, "Leave out station"),
        ("real", {"out": ROOT / "setup.py" / "records"}, "cannot be a folder"),
        ("real", {"config": ROOT / "nowhere"}, "not a folder"),
        ("real", {"config": ROOT / "rviz"}, "holds neither"),
        ("gazebo", {"speedup": "5"}, "only for backend sim"),
        ("sim", {"controller": "nav2"}, "no Nav2"),
        ("sim", {"seed": "x"}, "seed:="),
        ("sim", {"speedup": "-1"}, "speedup:="),
        ("sim", {"domain": "300"}, "domain:="),
        ("sim", {"rviz": "maybe"}, "rviz:="),
    ],
)
def test_a_bad_argument_gets_one_line(scenario, backend, arguments, words):
    assert words in refusal(fleet, scenario, backend, **arguments)


def test_a_bad_scenario_is_refused_before_anything_starts(tmp_path):
    assert "cannot be read" in refusal(fleet, tmp_path / "missing.yaml", "real")
    assert "planner" in refusal(fleet, small_scenario(tmp_path, planner="swep"), "real")
    outside = small_scenario(tmp_path, [{"name": "tb1", "start": [9, 9]}])
    assert "start" in refusal(fleet, outside, "real")
    assert "no robot called 'tb2'" in refusal(drivers, outside, "tb2")
    crowd = write_scenario(
        tmp_path, floor_plan(6, 6), robots=[{"name": f"r{n}"} for n in range(12)]
    )
    assert "fewer robots" in refusal(fleet, crowd, "gazebo")


@pytest.mark.parametrize(
    ("line", "words"),
    [("a: ${sped}", "Did you mean 'speed'"), ("a: [", "not valid YAML"), ("a:", "empty")],
)
def test_a_bad_parameter_file_gets_one_line(scenario, tmp_path, line, words):
    copy = tmp_path / "nav2_params.yaml"
    copy.write_text((ROOT / "config" / copy.name).read_text() + line)
    said = refusal(fleet, scenario, "real", config=tmp_path)
    assert str(copy) in said
    assert words in said


def test_package_xml_names_every_released_package_that_a_robot_starts(scenario):
    programs = fleet(scenario, "real").programs + drivers(scenario, "tb1").programs
    manifest = (ROOT / "package.xml").read_text()
    unnamed = {
        p.package for p in programs if isinstance(p, Node) and f">{p.package}<" not in manifest
    }
    assert unnamed == {"kobuki_node", "kobuki_safety_controller"}


def test_slips_in_the_names_of_arguments_are_caught(tmp_path):
    scenario = small_scenario(tmp_path)
    with pytest.raises(InputError, match=r"robot:=.*Use only:="):
        fleet(scenario, "real", robot="tb1")
    plan = fleet(scenario, "real", robot="tb1", only="tb1", rvis="true")
    assert [warning for warning in plan.warnings if ":=" in warning] == [
        "rvis:= is ignored. Did you mean rviz:=?"
    ]


def test_a_recording_of_another_fleet_is_refused_before_anything_starts(tmp_path):
    scenario, out = small_scenario(tmp_path), tmp_path / "records"
    recording = LiveRecording(out, build_site(read_scenario(scenario)), 0, False, 1e9)
    recording.close([None] * 2, [])
    assert fleet(scenario, "real", out=out).programs
    assert fleet(small_scenario(tmp_path, margin=0.15), "real", out=out).programs
    with pytest.raises(InputError, match="Name a new folder"):
        fleet(small_scenario(tmp_path, [{"name": "other"}]), "real", out=out)


@pytest.mark.parametrize(("single_process", "processes"), [(False, 9), (True, 3)])
def test_attach_starts_only_our_nodes(tmp_path, single_process, processes):
    robots = [{"name": "tb1", "model": "turtlebot4"}, {"name": "tb2", "namespace": "/"}]
    plan = fleet(small_scenario(tmp_path, robots), "attach", single_process=single_process)
    nodes = dict(our_nodes(plan))
    assert (len(plan.programs), len(nodes), upstream_nodes(plan)) == (processes, 9, {})
    follower = nodes["tb1/follower_node"]
    assert (follower["attach"], follower["start_paused"]) == (True, True)
    assert (follower["docking"], follower["relay_nav2"]) == ("create3", False)
    assert nodes["monitor_node"]["publish_map"]


def test_a_launch_says_what_a_real_dock_lacks(tmp_path):
    robots = [{"name": "tb1", "docking": "nav2", "dock": [1, 1]}, {"name": "tb2"}]
    scenario = small_scenario(tmp_path, robots, autostart=True)
    with pytest.raises(InputError, match="tb1 has no yaw"):
        fleet(scenario, "attach")
    assert "tb2 has no dock" in fleet(scenario, "attach", only="tb2").warnings[-1]


def test_the_console_is_started_on_request_and_keeps_its_state(scenario, tmp_path):
    given = {"console": "true", "webhook": "https://example.org/a b", "state_dir": str(tmp_path)}
    words = fleet(scenario, "real", only="none", **given).programs[-1].words
    assert words[3:6] == ("serve", str(scenario), "--live")
    assert words[6:] == ("--webhook=https://example.org/a b", f"--state={tmp_path / 'console'}")
    for name, value in (("console_port", "0"), ("webhook", "https://example.org")):
        with pytest.raises(InputError, match="console:=true"):
            fleet(scenario, "real", **{name: value})
