"""What the page shows of a site that does not move."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from epc_coverage.console.pictures import floor_layer
from epc_coverage.results.drawing.colours import css, robot_colour
from epc_coverage.world.site import Site


def site_layout(site: Site, source: Path | None = None) -> dict[str, Any]:
    """`source` is the file by which the user knows it, if that is not its own."""
    scenario, source = site.scenario, source or site.scenario.source
    return {
        "name": scenario.name or source.stem,
        "file": str(source),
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
