"""Where things lie on the page's floor plans."""

from __future__ import annotations

from typing import Any

from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.page.charts import number_ticks
from epc_coverage.results.page.pictures import walls_picture
from epc_coverage.world.site import Site

# More names than this would hide the floor.
_MOST_ZONES_NAMED = 30
_TICKS_ON_LONGER_SIDE = 8


class FloorLayout:
    """Places are in percent from the bottom left, so that a plan can have any size."""

    def __init__(self, site: Site) -> None:
        raster, self._site = Raster(site), site
        self.origin, self.size = raster.grid.origin, raster.size_m
        self.walls = walls_picture(site)

    def place(self, x: float, y: float) -> tuple[float, float]:
        (left, bottom), (width, height) = self.origin, self.size
        return round(100 * (x - left) / width, 2), round(100 * (y - bottom) / height, 2)

    def ticks(self, axis: int) -> list[tuple[float, str]]:
        low, span = self.origin[axis], self.size[axis]
        most = max(round(_TICKS_ON_LONGER_SIDE * span / max(self.size)), 1)
        return [
            (round(100 * (tick - low) / span, 2), f"{tick:.10g}")
            for tick in number_ticks(low, low + span, most)
        ]

    def zones(self) -> list[dict[str, Any]]:
        """Each one's outline, and its highest corner on the plan, for the name."""
        zones, found = self._site.scenario.zones, []
        for zone in zones:
            corners = [self.place(*corner) for corner in zone.corners]
            if zone.point:
                # A line of no length, whose round ends make a dot.
                corners *= 2
            on_plan = [(min(max(x, 0), 100), min(max(y, 0), 100)) for x, y in corners]
            found.append(
                {
                    "name": zone.name if len(zones) <= _MOST_ZONES_NAMED else None,
                    "element": "polygon" if zone.has_area else "polyline",
                    "is_point": zone.point is not None,
                    "points": " ".join(f"{x:g},{100 - y:g}" for x, y in corners),
                    "corner": max(on_plan, key=lambda corner: (corner[1], -corner[0])),
                }
            )
        return found

    def starts(self) -> list[tuple[float, float]]:
        return [self.place(*robot.start[:2]) for robot in self._site.scenario.robots if robot.start]
