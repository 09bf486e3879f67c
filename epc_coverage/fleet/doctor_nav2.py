"""What is wrong with a robot's map, and with Nav2's servers and their settings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from epc_coverage.deploy.nav2 import amcl_origin
from epc_coverage.deploy.robot_names import CONTROLLER, OUR_PLUGINS
from epc_coverage.fleet.observations import (
    Finding,
    Manager,
    MapSeen,
    RobotSeen,
)
from epc_coverage.geometry.grid import Grid
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

BUILTIN = "builtin"
# In metres. A robot strays up to 5 cm from its lane, and a lidar errs by 2 cm more.
_STRAYING = 0.07


def judge_nav2(site: Site, robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    yield from _maps(site, seen)
    yield from _lifecycle(seen)
    yield from _plugins(seen)
    yield from _footprint(site, robot, seen)


def _maps(site: Site, seen: RobotSeen) -> Iterator[Finding]:
    if seen.foreign:
        cure = "Use one release, scenario and map on every computer, this one included."
        problem = f"a different map or scenario: its messages are dropped, as {seen.foreign}"
        yield Finding("different_map", problem, cure)
    # slam_toolbox draws its map anew.
    for served in seen.maps if "amcl" in seen.nodes or not seen.attached else ():
        if difference := _difference(site, served):
            cure = f"Restart its map server with {site.scenario.map}."
            yield Finding("different_map", f"a different map: {served.topic} {difference}", cure)
    for topic in sorted(set(seen.maps_wanted) - {served.topic for served in seen.maps}):
        cure = "Start the map server, or read its log. A large map may need a longer --timeout."
        yield Finding("no_map", f"no map: nothing came on {topic}", cure)


def _difference(site: Site, served: MapSeen) -> str:
    ours, theirs = site.grid, served.grid
    # A message's resolution is a float32.
    if ours.shape != theirs.shape or not np.isclose(ours.cell, theirs.cell, rtol=1e-5):
        return f"has {_size(theirs)}, the scenario's {_size(ours)}"
    accepted = ours.origin, amcl_origin(ours)
    if not any(np.allclose(o, theirs.origin, rtol=0, atol=ours.cell / 100) for o in accepted):
        origins = [f"[{x:g}, {y:g}]" for x, y in (theirs.origin, ours.origin)]
        return f"has its origin at {origins[0]}, the scenario's at {origins[1]}"
    # Map servers disagree about unknown cells, and know nothing of keep-outs or trimming.
    walls = read_map(site.scenario.map).occupied
    wrong = np.count_nonzero(np.where(served.values == 0, walls, site.free & site.untrimmed_free))
    wrong += np.count_nonzero(walls & (served.values < 0))
    return f"differs from the scenario's in {wrong} cells" if wrong else ""


def _size(grid: Grid) -> str:
    return f"{grid.shape[1]} x {grid.shape[0]} cells of {grid.cell:.4g} m"


def _lifecycle(seen: RobotSeen) -> Iterator[Finding]:
    launch = "Nav2" if seen.attached else "fleet.launch.py"
    restart = f"Read the launch log for the node that failed, and restart {launch}."
    for name, manager in sorted(seen.managers.items()):
        others = [node for node in manager.manages or () if node != CONTROLLER]
        if others and not manager.active:
            problem = f"{', '.join(others)} inactive: {_says(name, manager)}"
            yield Finding("nav2_inactive", problem, restart)
    if seen.controller == BUILTIN or (seen.controller is None and CONTROLLER not in seen.nodes):
        return
    in_charge = {
        name: manager
        for name, manager in seen.managers.items()
        if manager.manages is None or CONTROLLER in manager.manages
    }
    inactive = [_says(name, manager) for name, manager in in_charge.items() if not manager.active]
    if CONTROLLER not in seen.nodes:
        why = f"{CONTROLLER} is not running"
        cure = "Start Nav2, or launch with controller:=builtin." if seen.attached else restart
    elif not in_charge:
        why, cure = "no lifecycle manager has charge of it", restart
    elif inactive:
        why, cure = inactive[0], f"It activates only with odometry and its transform. {restart}"
    else:
        return
    yield Finding("controller_inactive", f"controller inactive: {why}", cure)


def _says(name: str, manager: Manager) -> str:
    return f"{name} {'does not answer' if manager.active is None else 'says so'}"


def _plugins(seen: RobotSeen) -> Iterator[Finding]:
    if seen.attached and seen.controller != BUILTIN:
        lists = seen.plugins.items()
        if missing := [OUR_PLUGINS[key] for key, listed in lists if OUR_PLUGINS[key] not in listed]:
            problem = f"it will miss much floor: {CONTROLLER} lacks {' and '.join(sorted(missing))}"
            cure = (
                "Add the lines of config/attach_params.yaml to Nav2's parameters, and restart it. "
                "Or launch with controller:=builtin."
            )
            yield Finding("plugins_missing", problem, cure)


def _footprint(site: Site, robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    """With a wall inside this footprint, Nav2's collision monitor forbids even backing off."""
    if not (seen.attached and seen.costmap_radius):
        return
    margin = round(seen.costmap_radius + _STRAYING - robot.radius, 3)
    if margin > site.scenario.margin:
        problem = (
            f"Nav2 may freeze it near walls: lanes run {robot.radius + site.scenario.margin:.3g} m "
            f"from them, and the local costmap gives it a radius of {seen.costmap_radius:.3g} m"
        )
        cure = (
            f"Lower that costmap's robot_radius if it is over the robot's {robot.radius:g} m, or "
            f"write 'margin: {margin:g}' in the scenario."
        )
        yield Finding("footprint_too_wide", problem, cure)
