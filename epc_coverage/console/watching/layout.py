"""What the page shows of a site that does not move."""

from __future__ import annotations

from typing import Any

from epc_coverage.console.pictures import floor_layer
from epc_coverage.results.drawing.colours import css, robot_colour
from epc_coverage.world.site import Site


def site_layout(site: Site) -> dict[str, Any]:
    scenario = site.scenario
    return {
        "name": scenario.name or scenario.source.stem,
        "file": str(scenario.source),
        "floor": floor_layer(site.opened),
        "zones": [
            {"name": z.name, "corners": z.corners, "has_area": z.has_area, "keepout": z.keepout}
            for z in scenario.zones
        ],
        "docks": [{"name": dock.name, "pose": dock.pose} for dock in scenario.all_docks],
        "robots": [
            {"name": robot.name, "radius": robot.radius, "colour": css(robot_colour(number))}
            for number, robot in enumerate(scenario.robots)
        ],
    }
