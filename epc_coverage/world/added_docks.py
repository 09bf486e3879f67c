"""Docks for robots that are to be like one that has a dock, so that they take breaks too."""

from __future__ import annotations

from dataclasses import replace

from epc_coverage.errors import InputError
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.building import build_site
from epc_coverage.world.opening_hours import when_most_is_closed
from epc_coverage.world.parking import Parking
from epc_coverage.world.site import Site


def site_with_fleet(scenario: Scenario, count: int) -> Site:
    """`count` robots like the first, which have docks of their own if it has one."""
    scenario = scenario.with_fleet_size(count)
    lacking = [number for number, robot in enumerate(scenario.robots) if not robot.dock]
    return _with_docks(build_site(scenario), lacking, scenario.robots[0])


def site_with_one_more(scenario: Scenario, like: RobotSpec) -> Site:
    return _with_docks(build_site(scenario.with_one_more(like)), [len(scenario.robots)], like)


def _with_docks(site: Site, lacking: list[int], like: RobotSpec) -> Site:
    """By a wall, near the model's dock, and where a robot that charges closes no way."""
    if not (like.dock and lacking):
        return site
    if "specks" in (trim := site.scenario.trim):
        # A speck may be real, so a dock keeps clear of it.
        site = build_site(replace(site.scenario, trim=tuple(set(trim) - {"specks"})))
    robots, parking = list(site.scenario.robots), Parking(when_most_is_closed(site))
    for number in lacking:
        robot = robots[number]
        is_apart = robot.start and site.piece_at(*robot.start[:2]) != site.piece_at(*like.dock[:2])
        x, y = (robot.start if robot.start and is_apart else like.dock)[:2]
        if (dock := parking.place(number, (x, y))) is None:
            raise InputError(
                site.scenario.source,
                "robots",
                f"{len(robots)} docks do not fit on {site.grid.area(site.floor):.2f} m² of floor",
                f"Use at most {number} robots, or list each with its dock.",
            )
        # Placed at random, it might be on another piece of floor than its dock.
        start = robot.start or (dock if site.pieces.max() > 1 else None)
        robots[number] = replace(robot, dock=dock, start=start)
    return build_site(replace(site.scenario, robots=tuple(robots), trim=trim))
