"""The RViz file, against nodes that really run."""

import itertools
import math

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from support.deploy import fleet, our_nodes, small_scenario
from support.floors import ROOT, fleet_at, floor_plan, make_site
from support.regions import split
from support.ros import Probe, node_process
from visualization_msgs.msg import Marker, MarkerArray

from epc_coverage.deploy.rviz import fitted_view
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.robot.messages import DEAD, Beacon, Hazards, Status
from epc_coverage.ros.common import topics
from epc_coverage.ros.monitor import markers
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

TYPES = {"rviz_default_plugins/Map": OccupancyGrid, "rviz_default_plugins/MarkerArray": MarkerArray}


def view_of(plan):
    return yaml.safe_load(plan.files[plan.folder / "fleet.rviz"])["Visualization Manager"]


def tool_topics(view, tool):
    return [each["Topic"] for each in view["Tools"] if each["Class"].endswith(f"/{tool}")]


def rgb(colour):
    return np.array([colour.r, colour.g, colour.b])


def groups_of(array):
    return {(m.ns, m.id): m for m in array.markers if m.action == m.ADD}


def cells_under(site, marker):
    """The cells of a marker that has two triangles for each run in a row."""
    corners = np.array([(p.x, p.y) for p in marker.points]).reshape(-1, 6, 2)
    runs = np.round((corners - site.grid.origin) / site.grid.cell).astype(int)
    mask = np.zeros(site.grid.shape, bool)
    for (left, row), (right, _) in runs[:, :2]:
        mask[row, left:right] = True
    return mask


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
    plan = fleet(scenario, "real", rviz="true")
    view = view_of(plan)
    document = yaml.safe_load(plan.files[plan.folder / "fleet.rviz"])
    assert document["Panels"][1]["Expanded"] == [f"/2D Pose Estimate{n}" for n in range(1, 6)]
    assert document["Window Geometry"]["Hide Left Dock"] is False
    assert tool_topics(view, "SetInitialPose") == [f"/{name}/initialpose" for name in names]
    assert tool_topics(view, "PublishPoint") == ["/clicked_point"]
    camera = view["Views"]["Current"]
    assert (camera["X"], camera["Y"]) == pytest.approx((2, 1.5), abs=0.05)
    assert 600 < camera["Scale"] * 4 < 1000
    shipped = yaml.safe_load((ROOT / "rviz" / "fleet.rviz").read_text())["Visualization Manager"]
    assert view["Displays"] == shipped["Displays"]


@pytest.mark.slow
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
        colour, own = rgb(marker.color), np.array(robot_colour(number))
        assert colour / colour.max() == pytest.approx(own / own.max(), abs=1e-6)
    field = np.reshape(grids[1].data, (grids[1].info.height, -1))
    assert not field[[0, -1]].any()
    assert not field[:, [0, -1]].any()
    assert shown()["names", 1].text.startswith("slow ")


def test_a_robot_shows_its_size_heading_name_and_state(tmp_path):
    site = build_site(read_scenario(small_scenario(tmp_path)))
    beacon = Beacon(1, 0.0, Pose(1.0, 2.0, 2.0), Status())
    body, label, _ = markers.robot_markers(site, [beacon], {}).markers
    assert label.text == f"slow {beacon.status.state}"
    assert 0 < label.scale.x < label.scale.z, "the width of a space"
    assert 2 * math.atan2(body.pose.orientation.z, body.pose.orientation.w) == pytest.approx(2.0)
    assert max(math.hypot(p.x, p.y) for p in body.points) * body.scale.x == pytest.approx(0.2)
    assert len(body.points) == 3 * len(body.colors)
    (odd,) = (n for n, colour in enumerate(body.colors) if colour != body.color)
    corners = body.points[3 * odd : 3 * odd + 3]
    assert sum(p.x for p in corners) > 1
    assert sum(p.y for p in corners) == pytest.approx(0)


def test_a_failed_robot_is_pale_without_the_help_of_alpha(tmp_path):
    site = build_site(read_scenario(small_scenario(tmp_path)))
    well, failed = (
        markers.robot_markers(site, [Beacon(0, 0.0, Pose(1.0, 2.0, 0.0), status)], {}).markers[0]
        for status in (Status(), DEAD)
    )
    assert (rgb(failed.colors[1]) > rgb(well.colors[1]) + 0.1).all()


@pytest.mark.parametrize("side", [12, 40])
@pytest.mark.parametrize("step", [(0.5, 0.0), (0.0, 0.5)])
def test_the_names_of_robots_in_a_row_are_legible_and_cover_nothing(tmp_path, side, step):
    places = 0.4 + np.outer(range(4), step)
    site = make_site(tmp_path, floor_plan(side, side / 2), robots=fleet_at(*places.tolist()))
    beacons = [Beacon(n, 0.0, Pose(*xy, 0.0), Status(charge=1.0)) for n, xy in enumerate(places)]
    shown, view = groups_of(markers.robot_markers(site, beacons, {})), fitted_view(site)
    boxes = [(place, np.full(2, 0.177)) for place in places]
    for number, place in enumerate(places):
        name, start = shown["names", number], shown["pointers", number].points[0]
        centre = np.array([name.pose.position.x, name.pose.position.y])
        half = np.array([0.45 * len(name.text), 1]) * name.scale.z / 2
        boxes.append((centre, half))
        assert (abs(centre - view[:2]) + half < view.half_sides).all()
        assert 14 < name.scale.z * view.scale < 20
        assert rgb(name.color).max() < 0.3
        assert (start.x, start.y) == pytest.approx(place)
    for (one, its_half), (other, others_half) in itertools.combinations(boxes, 2):
        assert (abs(one - other) >= its_half + others_half).any()


def test_regions_are_opaque_outlines_round_what_each_robot_covers(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 2), robots=fleet_at((1, 1), (3, 1)), law="voronoi")
    shown = markers.region_markers(site, [outcome.region for outcome in split(site)]).markers
    left, right = (cells_under(site, marker) for marker in shown)
    assert all(marker.color.a == 1 for marker in shown)
    assert not (left & right).any()
    assert np.array_equal((left | right).any(axis=0), site.coverable.any(axis=0))
    assert not ((left | right) & ~site.coverable).any()
    # Only the border between the two crosses the floor.
    assert 0 < ((left | right) & site.floor).any(axis=0).sum() <= 4


def test_keepouts_obstacles_and_hazards_are_flat_and_stacked(tmp_path):
    zones = [{"name": "rug", "rect": [2, 0.5, 2.5, 1], "keepout": True}]
    site = make_site(tmp_path, floor_plan(4, 2), robots=fleet_at((1, 1)), zones=zones)
    cell = int(site.cells[100])
    shown = groups_of(markers.obstacle_markers(site, [np.array([cell])]))
    shown |= groups_of(markers.hazard_markers(site, [Hazards(0, bumps=(cell,), cliffs=(cell,))]))
    assert site.grid.area(cells_under(site, shown["keepouts", 0])) == pytest.approx(0.25)
    stack = [shown[group, 0] for group in ("keepouts", "obstacles", "bumps", "cliffs")]
    assert (np.diff([marker.points[0].z for marker in stack]) > 0.01).all()
    assert {marker.type for marker in stack[1:]} == {Marker.POINTS}
