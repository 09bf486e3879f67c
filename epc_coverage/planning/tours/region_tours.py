"""A region's tours, which are costly to work out and so are kept while robots take turns in it."""

from __future__ import annotations

import copy
import functools
import weakref
from collections.abc import Hashable
from concurrent.futures import Future
from typing import NamedTuple

from epc_coverage.planning.background import in_background
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.optimiser import Outline, TourOptimiser
from epc_coverage.planning.tours.tiers import find_tiers
from epc_coverage.planning.tours.timetable import Timetable
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# The kept regions hold at most this many times the floor's cells, and are at most this many.
_MOST_FLOORS, _MOST_REGIONS = 8, 100


class Finished(NamedTuple):
    """A circuit that is ready to drive, and the tours that it is woven from."""

    circuit: Circuit
    timetable: Timetable
    outline: Outline

    def for_one_robot(self) -> Finished:
        return self._replace(circuit=copy.copy(self.circuit), timetable=copy.copy(self.timetable))


class RegionTours:
    """The first circuit through a workspace and, once it has been asked for, the annealed one."""

    def __init__(self, workspace: Workspace, earlier: Outline | None = None) -> None:
        self.workspace, self.tiers = workspace, find_tiers(workspace)
        optimiser = TourOptimiser(workspace, self.tiers, earlier)
        self.is_sketch = not optimiser.is_worth_waiting_for()
        self.first = (
            _finished(workspace, optimiser, optimiser.circuit())
            if self.is_sketch
            else _annealed(workspace, optimiser)
        )
        # The optimiser's tours take much memory, and go when it has finished.
        self._work = [functools.partial(_annealed, workspace, optimiser)] * self.is_sketch
        self._annealed: Future[Finished] | None = None
        # The robots that have waited for the annealed circuit once. Others in the process must too.
        self.known_to: set[str] = set()

    def annealed(self) -> Future[Finished]:
        if self._annealed is None:
            self._annealed = in_background(self._work.pop(), is_heavy=True)
            weakref.finalize(self, self._annealed.cancel)
        return self._annealed

    def abandon(self) -> None:
        if self._annealed:
            self._annealed.cancel()


class KeptTours:
    """By robot and region. They owe nothing to earlier tours, so all robots come to the same."""

    def __init__(self, site: Site) -> None:
        self._site, self._most_cells = site, _MOST_FLOORS * site.cells.size
        self._kept: dict[Hashable, RegionTours | None] = {}

    def get(self, robot: RobotSpec, region: Region) -> RegionTours | None:
        return self._kept.get(_key(robot, region))

    def of(self, robot: RobotSpec, region: Region) -> RegionTours | None:
        """None if the region has nothing to cover."""
        key = _key(robot, region)
        tours = self._kept.pop(key, None) or tours_of(self._site, robot, region)
        self._kept[key] = tours
        while len(self._kept) > _MOST_REGIONS or self._cells() > self._most_cells:
            self._kept.pop(next(iter(self._kept)), None)
        return tours

    def _cells(self) -> int:
        return sum(len(each.workspace.target_centres) for each in list(self._kept.values()) if each)


def tours_of(
    site: Site, robot: RobotSpec, region: Region, earlier: Outline | None = None
) -> RegionTours | None:
    """None if the region has nothing to cover."""
    workspace = Workspace(site, robot, region)
    return RegionTours(workspace, earlier) if workspace.targets.any() else None


def _key(robot: RobotSpec, region: Region) -> Hashable:
    return robot.radius, robot.speed, robot.turn_rate, robot.tool, region.to_bytes()


def _annealed(workspace: Workspace, optimiser: TourOptimiser) -> Finished:
    optimiser.anneal()
    return _finished(workspace, optimiser, optimiser.punctual_circuit())


def _finished(workspace: Workspace, optimiser: TourOptimiser, circuit: Circuit) -> Finished:
    return Finished(circuit, Timetable(workspace, circuit), optimiser.outline())
