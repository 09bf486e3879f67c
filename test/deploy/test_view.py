"""The RViz file, against nodes that really run."""

import math

import pytest
import yaml

pytest.importorskip("rclpy")

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from support.deploy import fleet, our_nodes, small_scenario
from support.floors import ROOT
from support.ros import Probe, node_process
from visualization_msgs.msg import MarkerArray

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.ros.common import topics
from epc_coverage.ros.monitor import markers
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

TYPES = {"rviz_default_plugins/Map": OccupancyGrid, "rviz_default_plugins/MarkerArray": MarkerArray}


def view_of(plan):
    return yaml.safe_load(plan.files[plan.folder / "fleet.rviz"])["Visualization Manager"]


def tool_topics(view, tool):
    return [each["Topic"] for each in view["Tools"] if each["Class"].endswith(f"/{tool}")]


def qos_of(topic):
    reliability, durability = (
        topic[f"{kind} Policy"].upper().replace(" ", "_") for kind in ("Reliability", "Durability")
    )
    return QoSProfile(
        depth=topic["Depth"],
        reliability=ReliabilityPolicy[reliability],
        durability=DurabilityPolicy[durability],
    )


def test_each_robot_has_a_pose_tool_and_the_floor_is_in_view(tmp_path):
    names = ["a", "on", "tb3", "No", "e5"]
    scenario = small_scenario(tmp_path, [{"name": name} for name in names])
    view = view_of(fleet(scenario, "real", rviz="true"))
    assert tool_topics(view, "SetInitialPose") == [f"/{name}/initialpose" for name in names]
    assert tool_topics(view, "PublishPoint") == ["/clicked_point"]
    camera = view["Views"]["Current"]
    assert (camera["X"], camera["Y"]) == pytest.approx((2, 1.5), abs=0.05)
    assert 600 < camera["Scale"] * 4 < 1000
    shipped = yaml.safe_load((ROOT / "rviz" / "fleet.rviz").read_text())["Visualization Manager"]
    assert view["Displays"] == shipped["Displays"]


def test_a_late_viewer_sees_everything_with_the_files_types_and_qos(tmp_path):
    scenario = small_scenario(tmp_path, law="voronoi")
    plan = fleet(scenario, "sim", rviz="true")
    view, nodes = view_of(plan), [name for name, _ in our_nodes(plan)]
    site = build_site(read_scenario(scenario))
    with Probe(site) as early, node_process(scenario, *nodes, lockstep="true", speedup=5.0) as run:
        plans = [early.listen(topics.PLAN.of(name)) for name in site.scenario.names]
        early.spin_until(lambda: run.poll() or all(p and p[-1].poses for p in plans), seconds=600)
        assert run.poll() is None
        with Probe(site) as late:
            seen = {display["Topic"]["Value"]: [] for display in view["Displays"]}
            for display in view["Displays"]:
                topic = display["Topic"]
                late.node.create_subscription(
                    TYPES[display["Class"]],
                    topic["Value"],
                    seen[topic["Value"]].append,
                    qos_of(topic),
                )

            def shown():
                latest = [heard[-1] for heard in seen.values() if heard]
                drawn = [m for each in latest for m in getattr(each, "markers", ())]
                return {(m.ns, m.id): m for m in drawn if m.action == m.ADD}

            groups = ("regions", "bodies", "names", "plans")
            wanted = {(group, number) for group in groups for number in range(2)}
            late.spin_until(lambda: all(seen.values()) and wanted <= shown().keys())
            health = late.listen(topics.DIAGNOSTICS)
            late.spin_until(
                lambda: health and min(v for v in seen["/epc/field"][-1].data if v) < 10
            )
    assert [status.name for status in health[-1].status][:2] == ["epc/tb1", "epc/slow"]
    triangles = sum(len(shown()["regions", number].points) for number in range(2)) // 3
    assert triangles >= 2 * site.floor.any(axis=1).sum()
    grids = [seen["/map"][-1], seen["/epc/field"][-1]]
    frames = {each.header.frame_id for each in (*grids, *shown().values())}
    assert frames == {view["Global Options"]["Fixed Frame"]}
    for (_, number), marker in shown().items():
        colour = marker.color
        assert (colour.r, colour.g, colour.b) == pytest.approx(robot_colour(number), abs=1e-6)
    assert shown()["names", 1].text.startswith("slow:")


def test_a_robot_shows_its_size_heading_name_and_state(tmp_path):
    site = build_site(read_scenario(small_scenario(tmp_path)))
    beacon = Beacon(1, 0.0, Pose(1.0, 2.0, 2.0), Status())
    body, label = markers.robot_markers(site, [beacon], {}).markers
    assert label.text == f"slow:{beacon.status.state}"
    assert 2 * math.atan2(body.pose.orientation.z, body.pose.orientation.w) == pytest.approx(2.0)
    assert max(math.hypot(p.x, p.y) for p in body.points) * body.scale.x == pytest.approx(0.2)
    assert len(body.points) == 3 * len(body.colors)
    (odd,) = (n for n, colour in enumerate(body.colors) if colour != body.color)
    corners = body.points[3 * odd : 3 * odd + 3]
    assert sum(p.x for p in corners) > 1
    assert sum(p.y for p in corners) == pytest.approx(0)
