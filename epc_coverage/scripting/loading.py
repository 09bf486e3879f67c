"""`epc_coverage.load`."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from epc_coverage.partition.law import Law
from epc_coverage.planning.planner import PlannerFactory
from epc_coverage.robot.methods import with_methods
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.map_file import RESOLUTION
from epc_coverage.scenario.model import MAX_ROBOTS, Scenario
from epc_coverage.scripting.arguments import (
    AnyPath,
    checked_number,
    checked_path,
    flags_as_keywords,
)
from epc_coverage.world.added_docks import site_with_fleet
from epc_coverage.world.building import build_site


def load(
    path: AnyPath,
    *,
    robots: int | None = None,
    resolution: float | None = None,
    law: str | Law | None = None,
    planner: str | PlannerFactory | None = None,
    regions: AnyPath | None = None,
    conditions: str | None = None,
    start: str | datetime | None = None,
    trim: str | Sequence[str] | None = None,
) -> Scenario:
    """Reads and checks a scenario, a Nav2 map YAML, or a floor plan image.

    The keywords override the file, as the commands' flags of the same names do. `robots` asks for
    so many robots like the first, `resolution` is a floor plan's metres per pixel, and `regions`
    names a regions.png that takes the place of a law. `conditions` is "ideal" or "realistic", and
    `start` is the site's local time at time 0. `trim` names the flaws to trim from the map, of
    "rays" and "specks". Bad input raises `InputError`.
    """
    source = checked_path(path, "path")
    regions_file = None if regions is None else checked_path(regions, "regions=")
    if robots is not None:
        robots = checked_number(robots, "robots", values.whole_number(1, MAX_ROBOTS))
    if resolution is not None:
        resolution = checked_number(resolution, "resolution", RESOLUTION)
    with flags_as_keywords():
        scenario = read_scenario(source, resolution).with_conditions(conditions).with_start(start)
        scenario = with_methods(scenario.with_trim(trim), law, planner, regions_file)
        # Building the site finds the faults that only the map shows.
        return (site_with_fleet(scenario, robots) if robots else build_site(scenario)).scenario
