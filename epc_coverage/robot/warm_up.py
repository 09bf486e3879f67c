"""Loads the compiled loops, or compiles them the first time, before a robot needs them."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.grid_search import grid_distances
from epc_coverage.planning.planner import field_window
from epc_coverage.planning.routes import Body, Router
from epc_coverage.robot.control.pure_pursuit import PurePursuit, RegulatedPurePursuit
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.localisation.global_search import find_pose
from epc_coverage.robot.localisation.scan_fit import beams_of, beams_through_walls
from epc_coverage.robot.localisation.scan_tracker import ScanTracker
from epc_coverage.robot.localisation.wall_field import wall_field
from epc_coverage.robot.messages import Scan, Situation
from epc_coverage.robot.navigation.local_planner import LocalPlanner
from epc_coverage.robot.navigation.scan_points import not_from
from epc_coverage.robot.navigation.traffic import distance_to_way
from epc_coverage.world.access import own_site
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

_REACH = 0.5
_BEAMS = 61


def warm_up_field(site: Site) -> None:
    anywhere = Pose(0.0, 0.0, 0.0)
    CoverageField(site).sweep(0, anywhere, anywhere, 0.0, 0.0)


def warm_up_localisation(site: Site, robot: int) -> None:
    """Work out the walls' field, fit a scan to it, and search a small part of it."""
    pose, spec, field = _somewhere(site), site.scenario.robots[robot], site.derived(wall_field)
    beams = beams_of(_ring(spec.radius + _REACH), spec, Pose(0.0, 0.0, 0.0))
    ScanTracker(field, pose, pose).update(beams, pose, pose)
    beams_through_walls(field, beams, pose)
    find_pose(field, beams, spec.radius, pose)


def warm_up_follower(site: Site, robot: int) -> None:
    """Find a route and drive a step, with objects that are then thrown away."""
    pose, radius = _somewhere(site), site.scenario.robots[robot].radius
    for steering in (PurePursuit, RegulatedPurePursuit):
        planner = LocalPlanner(site, robot, steering)
        planner.head_for(pose, np.array(pose[:2]))
        planner.follow(np.array([pose[:2], (pose.x + _REACH, pose.y)]))
        for scan in (None, _ring(radius + _REACH), _ring(radius + _REACH / 2)):
            planner.step(Situation(0.0, pose, scan=scan))
    Router(site, site.scenario.robots[robot]).is_open(np.array(pose[:2]), np.array(pose[:2]))
    not_from([Body(0.0, 0.0, radius)], np.zeros((1, 2)))
    grid_distances(np.ones((1, 1), bool), 0, 0)
    distance_to_way(np.zeros((1, 2)), np.zeros((2, 2)))


def warm_up(site: Site, robot: int) -> None:
    """All that a robot needs, with a plan on a scrap of the floor."""
    whole, site = site, own_site(site.opened, robot)
    pose = _somewhere(site)
    rows, cols = window = site.grid.window_around(pose.x, pose.y, _REACH)
    scrap = site.pieces[window] == site.piece_at(pose.x, pose.y)
    region = Region.of(scrap, (rows.start, cols.start))
    levels = CoverageField(site).image(0.0, field_window(site, site.scenario.robots[robot], region))
    PlannerAdapter(site, robot).plan(region, pose, levels)
    warm_up_field(whole)
    warm_up_localisation(whole, robot)
    warm_up_follower(site, robot)


def _ring(reach: float) -> Scan:
    return Scan(-math.pi / 2, math.pi / (_BEAMS - 1), np.full(_BEAMS, reach, np.float32))


def _somewhere(site: Site) -> Pose:
    anchor = site.anchors[site.demand.importance.argmax(), None]
    x, y = site.grid.centres_of(anchor)[0].tolist()
    return Pose(x, y, 0.0)
