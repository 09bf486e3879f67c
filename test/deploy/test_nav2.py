import pytest
from support.deploy import ROBOTS, fleet, small_scenario, upstream_nodes
from support.floors import floor_plan, write_map

from epc_coverage.errors import InputError


def test_every_lifecycle_manager_is_watched_and_a_robots_waits_for_its_base(tmp_path):
    plan = fleet(small_scenario(tmp_path, ROBOTS[:1]), "real")
    assert {each.manager: each.odometry for each in plan.bring_ups} == {
        "/lifecycle_manager_map": "",
        "/tb1/lifecycle_manager_localization": "/tb1/odom",
        "/tb1/lifecycle_manager_navigation": "/tb1/odom",
    }
    for each in plan.bring_ups:
        manager = upstream_nodes(plan)[each.manager[1:]]
        assert (manager.namespace, manager.group) == (each.namespace, each.group)


@pytest.mark.parametrize(
    ("x", "y", "warns"), [(75, -59, False), (77, 0, True), (-81, 0, True), (0, 58, True)]
)
def test_a_map_in_which_amcl_would_refuse_poses_gets_a_warning(tmp_path, x, y, warns):
    scenario = small_scenario(tmp_path, [{"name": "tb1"}])
    # 80 by 60 cells.
    write_map(tmp_path, floor_plan(4, 3), origin=(x, y, 0.0))
    assert any("AMCL refuses" in text for text in fleet(scenario, "real").warnings) == warns


def test_on_humble_the_controller_cannot_stamp_and_gazebo_keeps_multicast(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    scenario = small_scenario(tmp_path, [ROBOTS[0] | {"velocity_type": "TwistStamped"}])
    with pytest.raises(InputError, match="Humble's controller"):
        fleet(scenario, "real")
    assert not fleet(scenario, "gazebo", controller="builtin").variables
