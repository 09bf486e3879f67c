"""config/attach_params.yaml, by the rules of Nav2's controller server."""

import pytest
import yaml
from support.floors import ROOT, floor_plan, make_site

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.deploy.robot_names import CONTROLLER, OUR_PLUGINS
from epc_coverage.fleet.doctor import judge
from epc_coverage.fleet.observations import RobotSeen

LINES = yaml.safe_load((ROOT / "config" / "attach_params.yaml").read_text())
SERVER = LINES[CONTROLLER]["ros__parameters"]


def is_accepted(asked, listed):
    return asked in listed or (not asked and len(listed) == 1)


def test_the_goal_of_a_stock_behaviour_tree_is_still_accepted():
    goal = {"controller": "FollowPath", "goal_checker": "", "progress_checker": ""}
    for kind, asked in goal.items():
        assert is_accepted(asked, SERVER.get(f"{kind}_plugins", ["stock"]))


def test_every_added_plugin_has_a_type_and_ours_are_among_them():
    dotted = SERVER | {
        f"{name}.{key}": value
        for name, section in SERVER.items()
        if isinstance(section, dict)
        for key, value in section.items()
    }
    for key, ours in OUR_PLUGINS.items():
        _, *added = SERVER[key]
        assert ours in added
        assert all(f"{name}.plugin" in dotted for name in added)


def test_our_controller_does_not_refuse_lanes_by_a_costmap_for_travel():
    assert SERVER[OUR_PLUGINS["controller_plugins"]]["use_collision_detection"] is False


@pytest.mark.parametrize(
    ("model", "margin", "costmap_radius", "cure"),
    [
        ("turtlebot3_burger", 0.09, 0.23, "'margin: 0.195'"),
        ("turtlebot3_burger", 0.195, 0.23, None),
        ("turtlebot3_burger", 0.09, 0.11, None),
        ("turtlebot3_burger", 0.09, None, None),
        ("turtlebot4", 0.09, 0.23, "robot's 0.175 m"),
        ("turtlebot4", 0.09, 0.185, None),
    ],
)
def test_the_doctor_names_a_footprint_that_does_not_fit_beside_a_wall(
    tmp_path, model, margin, costmap_radius, cure
):
    robots = [{"name": "tb1", "model": model}]
    site = make_site(tmp_path, floor_plan(3, 2), robots=robots, margin=margin)
    seen = RobotSeen(nodes=[*ROBOT_NODES], attached=True, costmap_radius=costmap_radius)
    found = {each.code: each.cure for each in judge(site, site.scenario.robots[0], seen)}
    assert cure in found["footprint_too_wide"] if cure else "footprint_too_wide" not in found
