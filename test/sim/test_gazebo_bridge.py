from xml.etree import ElementTree

import pytest
import yaml
from support.floors import floor_plan, make_site

from epc_coverage.sim.gazebo import bridge_config, world_sdf


@pytest.mark.parametrize("count", [1, 3, 12])
def test_the_bridge_carries_the_clock_once_and_each_robots_own_topics(tmp_path, count):
    site = make_site(tmp_path, floor_plan(6, 6), robots=[{"name": f"r{n}"} for n in range(count)])
    clock, *entries = yaml.safe_load(yaml.safe_dump(bridge_config(site)))
    assert (clock["ros_topic_name"], clock["direction"]) == ("/clock", "GZ_TO_ROS")
    world, expected = ElementTree.fromstring(world_sdf(site)), []
    for name in site.scenario.names:
        model = world.find(f"world/model[@name='robot_{name}']")
        drive = model.find("plugin[@name='gz::sim::systems::DiffDrive']")
        expected += [
            (f"/{name}/odom", drive.findtext("odom_topic"), "GZ_TO_ROS"),
            (f"/{name}/scan", model.findtext(".//sensor/topic"), "GZ_TO_ROS"),
            (f"/{name}/tf", drive.findtext("tf_topic"), "GZ_TO_ROS"),
            (f"/{name}/cmd_vel_gz", drive.findtext("topic"), "ROS_TO_GZ"),
        ]
    found = [(e["ros_topic_name"], e["gz_topic_name"], e["direction"]) for e in entries]
    assert sorted(found) == sorted(expected)
    assert len({gazebo_topic for _, gazebo_topic, _ in found}) == 4 * count
