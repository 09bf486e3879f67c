"""Loads the compiled loops, or compiles them the first time, before a robot needs them."""

from __future__ import annotations

from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.local_planner import LocalPlanner
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

_REACH = 0.5


def warm_up_field(site: Site) -> None:
    anywhere = Pose(0.0, 0.0, 0.0)
    CoverageField(site).sweep(0, anywhere, anywhere, 0.0, 0.0)


def warm_up(site: Site, robot: int) -> None:
    """Plan and drive a step on a scrap of the floor, with objects that are then thrown away."""
    anchor = site.anchors[site.demand.importance.argmax(), None]
    x, y = site.grid.centres_of(anchor)[0].tolist()
    rows, cols = window = site.grid.window_around(x, y, _REACH)
    scrap = site.pieces[window] == site.pieces.ravel()[anchor]
    region, pose = Region.of(scrap, (rows.start, cols.start)), Pose(x, y, 0.0)
    field, local_planner = CoverageField(site), LocalPlanner(site, robot)
    field.sweep(robot, pose, pose, 0.0, site.scenario.step)
    levels = field.image(0.0, field_window(site, site.scenario.robots[robot], region))
    local_planner.follow(PlannerAdapter(site, robot).plan(region, pose, levels))
    local_planner.step(Situation(0.0, pose))
