"""The protocol that a planner follows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from epc_coverage.arrays import Floats, Points, Window
from epc_coverage.geometry.pose import Pose
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.job import shares_one_round
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site


class Planner(Protocol):
    """Serves one robot."""

    def assign(self, region: Region) -> None:
        """Called before the first plan, and whenever the region changes. It is never empty."""
        ...

    def plan(self, start: Pose, levels: Floats) -> Points:
        """A path along the floor from `start`, which may lie outside the region; empty if none.

        `levels` is the field over `field_window`, NaN where nothing is coverable.
        """
        ...


PlannerFactory = Callable[[Site, RobotSpec], Planner]


def field_window(site: Site, robot: RobotSpec, region: Region) -> Window:
    """The part of the map that a robot's tool reaches from its region, or from its round."""
    if site.derived(shares_one_round):
        return slice(0, site.grid.shape[0]), slice(0, site.grid.shape[1])
    border = int(robot.coverage_radius / site.grid.cell) + 1
    rows, cols = (
        slice(max(span.start - border, 0), min(span.stop + border, size))
        for span, size in zip(region.window, site.grid.shape, strict=True)
    )
    return rows, cols
