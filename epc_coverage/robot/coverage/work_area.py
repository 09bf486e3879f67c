"""A robot's region as its planner needs it."""

from __future__ import annotations

from epc_coverage.arrays import Window
from epc_coverage.planning.planner import field_window
from epc_coverage.world.access import own_region, own_site
from epc_coverage.world.region import Region, carried_over
from epc_coverage.world.site import Site


class WorkArea:
    """The part of its own floor from which a robot serves its region, and the field around that."""

    def __init__(self, site: Site, robot: int) -> None:
        self._site, self._robot = site, robot
        self.take(None)

    def apply(self, site: Site) -> None:
        earlier, self._site = self._site, site
        self.take(carried_over(self._given, earlier, site))

    def take(self, given: Region | None) -> None:
        site, robot, self._given = self._site, self._robot, given
        self.region = given and own_region(site, robot, given)
        self.window: Window = slice(0, 0), slice(0, 0)
        if self.region:
            spec = site.scenario.robots[robot]
            self.window = field_window(own_site(site, robot), spec, self.region)
