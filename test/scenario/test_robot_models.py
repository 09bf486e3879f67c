"""A robot's model, and the names that its own programs use."""

import re

import pytest
from support.floors import ROOT, floor_plan, write_scenario

from epc_coverage.deploy.robot_names import OUR_FRAMES, RobotNames
from epc_coverage.errors import InputError
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.robot_spec import MODELS, RobotSpec, robot_of_model


@pytest.fixture
def robot(tmp_path):
    def read(**keys):
        robots = [{"name": "tb1"} | keys]
        return read_scenario(write_scenario(tmp_path, floor_plan(3, 2), robots=robots)).robots[0]

    return read


def test_a_robot_without_a_model_is_the_turtlebot2_of_the_record(robot):
    assert robot() == robot_of_model("tb1", "turtlebot2") == RobotSpec("tb1")


def test_a_given_key_wins_over_the_models_and_leaves_its_neighbours_alone(robot):
    burger = robot(model="turtlebot3_burger", speed=0.1, lidar={"max_range": 8})
    assert (burger.speed, burger.turn_rate) == (0.1, 2.84)
    assert (burger.lidar.max_range, burger.lidar.rate) == (8, 5)
    assert robot(model="turtlebot3_burger").lidar.max_range == 3.5


def test_a_misspelt_model_is_answered_with_the_right_one(robot):
    with pytest.raises(InputError, match=r"model.*turtlebot4"):
        robot(model="turtlebot_4")


def test_the_manuals_table_has_the_records_figures():
    page = (ROOT / "docs" / "models.md").read_text()
    for key in ("radius", "coverage_radius", "speed", "turn_rate", "hazards", "docking"):
        cells = re.search(rf"^\| `{key}`[^|]*\|(.*)\|$", page, re.MULTILINE)[1].split("|")
        assert [cell.strip(" `") for cell in cells] == [str(m[key]) for m in MODELS.values()]


@pytest.mark.parametrize(
    ("keys", "scan"),
    [
        ({}, "/tb1/scan"),
        ({"namespace": "/"}, "/scan"),
        ({"namespace": ""}, "/scan"),
        ({"namespace": "lab/r1/"}, "/lab/r1/scan"),
        ({"topics": {"scan": "lidar/scan"}}, "/tb1/lidar/scan"),
        ({"namespace": "r1", "topics": {"scan": "/scan"}}, "/scan"),
    ],
)
def test_only_an_attached_robot_goes_by_its_own_names(robot, keys, scan):
    attached, ours = (RobotNames(robot(**keys), is_attached) for is_attached in (True, False))
    assert attached.resolved(attached.topics.scan) == scan
    assert (ours.resolved(ours.topics.scan), ours.frames) == ("/tb1/scan", OUR_FRAMES)


def test_frames_that_are_not_set_are_those_of_odometry(robot):
    names = RobotNames(robot(frames={"base": "/base_link"}), attached=True)
    names.learn_frames("/tb1/odom", "tb1/base_footprint")
    assert (names.frames.odom, names.frames.base) == ("tb1/odom", "base_link")


@pytest.mark.parametrize("name", ["a b", "a//b", "1st", "a__b", "~/scan", "scan; reboot", "{node}"])
def test_a_name_that_ros_would_refuse_or_expand_is_refused(robot, name):
    for keys in ({"namespace": name}, {"topics": {"scan": name}}):
        with pytest.raises(InputError, match="cannot be a name in ROS"):
            robot(**keys)


def test_an_added_robot_takes_no_name_that_is_anothers_namespace(tmp_path):
    robots = [{"name": "a", "namespace": "tb2"}]
    scenario = read_scenario(write_scenario(tmp_path, floor_plan(3, 2), robots=robots))
    assert scenario.with_fleet_size(2).names == ["a", "tb3"]


def test_days_to_keep_without_their_unit_are_not_taken_for_seconds(tmp_path):
    with pytest.raises(InputError, match=r"keep_recordings.*30d"):
        read_scenario(write_scenario(tmp_path, floor_plan(3, 2), keep_recordings=30))
