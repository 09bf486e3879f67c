"""Say what was understood: areas, robots, warnings, and what cannot be reached."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS
from epc_coverage.cli.inputs import add_site_arguments, duration_of, load_site
from epc_coverage.planning.swath import lane_radius
from epc_coverage.report.summary import site_figures
from epc_coverage.report.wording import duration, zone_in_words, zone_rows
from epc_coverage.world.deadlines import deadline_load, sweeping_demanded
from epc_coverage.world.grid import SLACK
from epc_coverage.world.scenario import Robot
from epc_coverage.world.site import Site

_SMALLEST_LISTED_M2 = 0.25
_MOST_LISTED = 5
_ROBOT_KEYS = (
    "name",
    "start",
    "dock",
    "radius",
    "coverage_radius",
    "speed",
    "turn_rate",
    "footprint",
    "falloff",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    site = load_site(arguments)
    found = site_figures(site) | {
        "law": site.scenario.law,
        "planner": site.scenario.planner,
        "lane_overlap": site.scenario.lane_overlap,
        "duration_s": duration_of(arguments, site),
        "robots": [_robot_figures(site, robot) for robot in site.scenario.robots],
        "demand_m2_per_s": sweeping_demanded(site),
        "deadline_load": deadline_load(site) if sweeping_demanded(site) else None,
        "cut_off": _cut_off_places(site),
    }
    print(json.dumps(found, indent=2) if arguments.json else "\n".join(_in_words(site, found)))


def _robot_figures(site: Site, robot: Robot) -> dict[str, Any]:
    return {key: getattr(robot, key) for key in _ROBOT_KEYS} | {
        "capability": robot.share,
        "swath_m": robot.swath_width,
        "lane_spacing_m": 2 * lane_radius(site, robot),
    }


def _cut_off_places(site: Site) -> list[dict[str, float]]:
    """Where a robot would fit but cannot get to, largest first."""
    drivable = (site.room >= site.scenario.clearance - SLACK) & ~site.floor
    labels, _ = ndimage.label(drivable, EIGHT_NEIGHBOURS)
    areas = np.bincount(labels[drivable], minlength=1) * site.grid.cell**2
    places = []
    for label in np.argsort(-areas, kind="stable")[: np.sum(areas >= _SMALLEST_LISTED_M2)]:
        roomiest = np.unravel_index([np.argmax(site.room * (labels == label))], labels.shape)
        x, y = site.grid.centres(*roomiest)[0].round(3).tolist()
        places.append({"drivable_m2": float(areas[label]), "x": x, "y": y})
    return places


def _in_words(site: Site, found: dict[str, Any]) -> list[str]:
    height, width = site.grid.shape
    lines = [
        f"map          {site.scenario.map}: {width} x {height} cells of {site.grid.cell:g} m",
        f"free         {found['free_m2']:.2f} m²",
        f"floor        {found['floor_m2']:.2f} m², where a robot's centre can be",
        f"coverable    {found['coverable_m2']:.2f} m²",
        f"unreachable  {found['unreachable_m2']:.2f} m², along walls or behind narrow gaps",
    ]
    lines += [
        "  cut off    {drivable_m2:.2f} m² of drivable space at [{x}, {y}]".format(**place)
        for place in found["cut_off"][:_MOST_LISTED]
    ]
    lines += [f"zone         {zone_in_words(zone)}" for zone in zone_rows(found)]
    if found["deadline_load"] is not None:
        lines.append(
            f"deadlines    demand {found['demand_m2_per_s']:.3g} m²/s, "
            f"{found['deadline_load']:.0%} of what this fleet could sweep if it never turned"
        )
    lines += [
        f"robot        {robot.name} at [{robot.start_pose.x:.2f}, {robot.start_pose.y:.2f}]: "
        f"radius {robot.radius:g} m, covers {robot.coverage_radius:g} m, {robot.speed:g} m/s"
        f"{_tool_in_words(site, robot)}"
        for robot in site.scenario.robots
    ]
    lines += [
        f"dock         of {robot.name} at [{robot.dock[0]:.2f}, {robot.dock[1]:.2f}]: runs "
        f"{duration(robot.battery.runtime)}, charges in {duration(robot.battery.charge_time)}"
        for robot in site.scenario.robots
        if robot.dock
    ]
    return [
        *lines,
        f"method       law {found['law']}, planner {found['planner']}",
        f"ideal lap    {duration(site.ideal_lap)}; a run lasts {duration(found['duration_s'])}",
    ]


def _tool_in_words(site: Site, robot: Robot) -> str:
    words = f", footprint {robot.swath_width:.3g} m wide" if robot.footprint else ""
    if robot.falloff:
        words += f", half the dose at {robot.falloff:g} m"
    if words or site.scenario.lane_overlap:
        words += f", lanes up to {2 * lane_radius(site, robot):.3g} m apart"
    return words
