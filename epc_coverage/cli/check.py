"""Say what was understood: areas, robots, warnings, and what cannot be reached."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from epc_coverage.cli.inputs import (
    add_conditions_argument,
    add_regions_argument,
    add_site_arguments,
    duration_of,
    load_site,
    read_input,
)
from epc_coverage.errors import InputError
from epc_coverage.planning.swath import lane_radius
from epc_coverage.results.folder import output_file
from epc_coverage.results.summary import site_figures
from epc_coverage.results.wording import (
    conditions_in_words,
    coverable_share,
    duration,
    zone_in_words,
    zone_rows,
)
from epc_coverage.scenario.copying import files_read
from epc_coverage.scenario.hours import in_words
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.access import own_site, usable_docks
from epc_coverage.world.deadlines import deadline_load, sweeping_demanded
from epc_coverage.world.gaps import passable_width
from epc_coverage.world.opening_hours import time_to_leave
from epc_coverage.world.outdoors import NOTABLE_EDGE_SHARE, edge_share
from epc_coverage.world.reachability import REASONS, CutOff, Place, find_cut_off, reason_in_words
from epc_coverage.world.site import Site
from epc_coverage.world.trimming import speck_places

_MOST_LISTED = 8
_PLOT_KINDS = ("png", "svg", "pdf", "jpg", "jpeg")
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
    "field_of_view",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser)
    add_regions_argument(parser)
    add_conditions_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--plot", metavar="FILE", type=Path, help="draw it too, as .png, .svg, .pdf or .jpg"
    )


def run(arguments: argparse.Namespace) -> None:
    site = load_site(arguments)
    cut_off = find_cut_off(site)
    if arguments.plot:
        _plot(arguments, site, cut_off)
    found = site_figures(site) | {
        "law": site.scenario.law,
        "planner": site.scenario.planner,
        "conditions": site.scenario.conditions.name,
        "people": site.scenario.people,
        "lane_overlap": site.scenario.lane_overlap,
        "duration_s": duration_of(arguments, site),
        "robots": [_robot_figures(site, robot) for robot in site.scenario.robots],
        "docks": [asdict(dock) for dock in site.scenario.docks],
        "demand_m2_per_s": sweeping_demanded(site),
        "deadline_load": deadline_load(site) if sweeping_demanded(site) else None,
        "unreachable_m2_by_reason": {
            reason: site.grid.area(cells) for reason, cells in cut_off.lost.items()
        },
        "cut_off": [asdict(place) for place in cut_off.places],
        "trimmed": _trim_figures(site),
    }
    if arguments.json:
        print(json.dumps(found, indent=2))
        return
    print("\n".join(_in_words(site, found, cut_off.places)))
    if arguments.plot:
        print(f"plot         {arguments.plot}")


def _plot(arguments: argparse.Namespace, site: Site, cut_off: CutOff) -> None:
    from epc_coverage.results.drawing.site_plot import save_site_plot

    path = arguments.plot
    if (kind := path.suffix[1:].lower()) not in _PLOT_KINDS:
        cure = "End its name in .png, .svg, .pdf or .jpg."
        raise InputError(path, "--plot", "names no kind of picture", cure)
    given = {robot.name for robot in read_input(arguments).robots if robot.start}
    with output_file(path, "--plot") as file:
        if path.exists() and any(map(path.samefile, files_read(site.scenario))):
            raise InputError(path, "--plot", "is part of the input", "Name another file.")
        save_site_plot(file, kind, site, cut_off, given)


def _trim_figures(site: Site) -> dict[str, Any] | None:
    if not site.trimmed:
        return None
    rays, specks = site.trimmed
    places = speck_places(site.grid, specks).round(3).tolist()
    return {"rays_m2": site.grid.area(rays & ~site.free), "specks": places}


def _robot_figures(site: Site, robot: RobotSpec) -> dict[str, Any]:
    return {key: getattr(robot, key) for key in _ROBOT_KEYS} | {
        "coverable_m2": site.grid.area(own_site(site, site.scenario.robots.index(robot)).coverable),
        "capability": robot.share,
        "swath_m": robot.swath_width,
        "lane_spacing_m": 2 * lane_radius(site, robot),
    }


def _in_words(site: Site, found: dict[str, Any], places: list[Place]) -> list[str]:
    height, width = site.grid.shape
    lines = [
        f"map          {site.scenario.map}: {width} x {height} cells of {site.grid.cell:g} m",
        *_map_in_words(site, found["trimmed"]),
        f"free         {found['free_m2']:.2f} m²",
        f"floor        {found['floor_m2']:.2f} m², where a robot's centre can be",
        f"coverable    {found['coverable_m2']:.2f} m², {coverable_share(found)} of the free floor",
        f"unreachable  {found['unreachable_m2']:.2f} m²",
    ]
    lines += [
        f"  of that    {area:.2f} m² {REASONS[reason]}"
        for reason, area in found["unreachable_m2_by_reason"].items()
        if area
    ]
    for place in places[:_MOST_LISTED]:
        lines += [
            f"  cut off    {place.drivable_m2:.2f} m² of drivable space at "
            f"[{place.x:.2f}, {place.y:.2f}], with {place.unreachable_m2:.2f} m² to cover,",
            f"               {reason_in_words(place)}",
        ]
    if rest := places[_MOST_LISTED:]:
        area = sum(place.unreachable_m2 for place in rest)
        lines.append(f"  cut off    {len(rest)} more, with {area:.2f} m² to cover; see --json")
    if any(place.gap for place in places):
        lines.append(
            f"  gaps       must be {2 * site.clearance:.3g} m wide for radius and margin, "
            f"and {passable_width(site):.3g} m on this map's cells"
        )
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
        + (f"; reaches {row['coverable_m2']:.1f} m²" if site.floors else "")
        for robot, row in zip(site.scenario.robots, found["robots"], strict=True)
    ]
    lines += [
        f"dock         of {robot.name} at [{robot.dock[0]:.2f}, {robot.dock[1]:.2f}]: runs "
        f"{duration(robot.battery.runtime)}, charges in {duration(robot.battery.charge_time)}"
        for robot in site.scenario.robots
        if robot.dock
    ]
    lines += _shared_docks_in_words(site) + _hours_in_words(site)
    lap = found["ideal_lap_s"]
    ideal = "none, for a patrol of places" if lap is None else duration(lap)
    return [
        *lines,
        f"method       law {found['law']}, planner {found['planner']}",
        f"conditions   {conditions_in_words(site.scenario)}",
        f"ideal lap    {ideal}; a run lasts {duration(found['duration_s'])}",
    ]


def _map_in_words(site: Site, trimmed: dict[str, Any] | None) -> list[str]:
    lines = []
    if (share := edge_share(site, site.floor)) >= NOTABLE_EDGE_SHARE:
        lines.append(f"  its edge   counts as a wall, and the floor runs along {share:.0%} of it")
    if trimmed and "rays" in site.scenario.trim:
        lines.append(f"  rays       {trimmed['rays_m2']:.2f} m² trimmed, and kept out of")
    if trimmed and "specks" in site.scenario.trim:
        lines.append(f"  specks     {len(trimmed['specks'])} trimmed, and taken for floor")
    return lines


def _shared_docks_in_words(site: Site) -> list[str]:
    names = site.scenario.names
    return [
        f"dock         {dock.name} at [{dock.pose[0]:.2f}, {dock.pose[1]:.2f}]: shared by "
        + (
            ", ".join(name for n, name in enumerate(names) if dock in usable_docks(site, n))
            or "nobody"
        )
        for dock in site.scenario.docks
    ]


def _hours_in_words(site: Site) -> list[str]:
    scenario = site.scenario
    if not scenario.has_hours:
        return []
    lines = [f"hours        the fleet works {'; '.join(scenario.hours or ['always'])}"]
    lines += [f"  of         {z.name}: {'; '.join(z.hours)}" for z in scenario.zones if z.hours]
    if lines[1:]:
        lines.append(
            f"  leaving    begins {duration(site.derived(time_to_leave))} before a zone closes"
        )
    start, zone = in_words(scenario.start_time, scenario.time_zone), scenario.timezone or "local"
    return [*lines, f"  a run      starts {start}, {zone} time"]


def _tool_in_words(site: Site, robot: RobotSpec) -> str:
    words = f", footprint {robot.swath_width:.3g} m wide" if robot.footprint else ""
    if robot.field_of_view:
        words += f", a view of {robot.field_of_view:g} rad"
    if robot.falloff:
        words += f", half the dose at {robot.falloff:g} m"
    if words or site.scenario.lane_overlap:
        words += f", lanes up to {2 * lane_radius(site, robot):.3g} m apart"
    return words
