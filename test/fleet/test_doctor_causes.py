"""`epc doctor` on a robot that lacks nothing, and says why it stands."""

import pytest
from support.floors import floor_plan, make_site

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.fleet.doctor import judge
from epc_coverage.fleet.observations import Endpoint, RobotSeen, VelocityTopic
from epc_coverage.scenario.robot_spec import robot_of_model

HEALTHY = {"nodes": [*ROBOT_NODES], "heard": {"scan", "odom", "amcl_pose"}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return make_site(tmp_path_factory.mktemp("site"), floor_plan(3, 2))


def findings(site, **seen):
    return judge(site, site.scenario.robots[0], RobotSeen(**HEALTHY | seen))


@pytest.mark.parametrize(
    ("state", "cause", "code", "words"),
    [
        ("lost", "", "standing", "fallen silent"),
        ("lost", "silent_pose", "lost", "odometry"),
        ("lost", "silent_lidar", "lost", "lidar's power"),
        ("lost", "silent_follower", "lost", "follower_node"),
        ("lost", "scan_mismatch", "lost", "2D Pose Estimate"),
        ("lost", "off_floor", "lost", "off the floor"),
        ("lost", "lifted", "lost", "Set it down"),
        ("stuck", "wedged", "stuck", "Free it"),
        ("stuck", "in_keepout", "stuck", "Carry it out"),
        ("stuck", "bumped", "stuck", "Free it"),
        ("blocked", "no_headway", "blocked", "no headway"),
        ("homing", "cannot_dock", "cannot_dock", "dock has power"),
        ("homing", "", "no_way_home", "Clear the way"),
        ("failed", "flat", "failed", "battery"),
    ],
)
def test_the_true_cause_is_named(site, state, cause, code, words):
    (finding,) = findings(site, state=state, cause=cause)
    assert finding.code == code
    assert words in f"{finding.problem} {finding.cure}"
    assert "first plan" not in finding.cure


def test_a_robot_that_has_just_become_lost_is_a_finding_too(site):
    assert findings(site, state="lost", cause="lifted", has_worked=True)


def test_what_passes_by_itself_is_none(site):
    assert not findings(site, state="blocked", cause="person", has_worked=True)
    assert not findings(site, state="homing", has_had_a_way=True)


def test_a_cause_is_left_out_only_if_another_finding_explains_it(site):
    def codes(cause):
        found = findings(site, state="lost", cause=cause, heard={"odom", "amcl_pose"})
        return [finding.code for finding in found]

    assert (codes("silent_lidar"), codes("lifted")) == (["no_scan"], ["no_scan", "lost"])


def test_a_turtlebot4_as_it_comes_is_told_of_its_power_saver_and_its_republisher(site):
    seen = RobotSeen([*ROBOT_NODES], {"scan"}, {"odom"}, attached=True)
    found = {f.code: f.cure for f in judge(site, robot_of_model("tb1", "turtlebot4"), seen)}
    assert found.keys() == {"no_scan", "no_hazards"}
    assert "power_saver" in found["no_scan"]
    assert "republisher" in found["no_hazards"]


@pytest.mark.parametrize(
    ("sender", "codes"), [("follower_node", ["no_timeout"]), ("velocity_smoother", [])]
)
def test_a_turtlebot3_needs_something_that_stops_it(site, sender, codes):
    ends = ([Endpoint(node, "TwistStamped")] for node in (sender, "turtlebot3_node"))
    found = findings(site, state="driving", velocity_topics=[VelocityTopic("/cmd_vel", *ends)])
    assert [finding.code for finding in found] == codes
