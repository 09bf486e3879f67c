"""The bumps and cliffs that a robot has felt, and those that the others have told it of."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.resampling import moved_cells
from epc_coverage.robot.messages import Hazards
from epc_coverage.robot.period import Period
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario import values
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.site import Site

_FORMAT_VERSION = 1
# A bump is tried again after the first, or after the second if it leaves the robot nowhere to go.
BUMP_S, _SHUT_IN_S = 900.0, 120.0
# For robots that have just started, or have missed a message.
_REPEAT_S = 10.0


class HazardMap:
    """A cliff is kept, through restarts too, until an operator has it forgotten."""

    def __init__(self, site: Site, robot: int, checkpoints: CheckpointStore) -> None:
        self._grid, self._number, self._checkpoints = site.grid, robot, checkpoints
        self._checkpoint = checkpoints.open("cliffs.json", _FORMAT_VERSION, holds_cells=True)
        cell = values.whole_number(0, site.free.size - 1)
        saved = self._checkpoint.read({"cells": values.list_of(cell, "[1200, 1201]")})
        # By flat cell, when it was felt.
        self._bumps: dict[int, float] = {}
        self._cliffs = dict.fromkeys(saved["cells"] if saved else (), -math.inf)
        self._saved = set(self._cliffs)
        # By robot, its latest word and when that came.
        self._heard: dict[int, tuple[Hazards, float]] = {}
        self._repeats, self._has_spoken = Period(_REPEAT_S), False
        self.own = self._told = Hazards(robot)
        # All of them, as flat cells; a new object whenever they change.
        self.cells: Ints = NO_CELLS
        self._update()

    def apply(self, site: Site) -> None:
        """What the others have told it of stays, and is replaced when they speak again."""
        before, self._grid = self._grid, site.grid
        self._checkpoint = self._checkpoints.open("cliffs.json", _FORMAT_VERSION, holds_cells=True)

        def moved(cells: Collection[int]) -> tuple[int, ...]:
            return tuple(moved_cells(np.array(list(cells), int), before, site.grid).tolist())

        if site.grid != before:
            self._bumps = dict.fromkeys(moved(self._bumps), max(self._bumps.values(), default=0.0))
            self._cliffs = dict.fromkeys(moved(self._cliffs), -math.inf)
            self._heard = {
                robot: (Hazards(robot, moved(told.bumps), moved(told.cliffs)), at)
                for robot, (told, at) in self._heard.items()
            }
        # The checkpoint is of one map.
        self._saved = set()
        self._update()

    def mark(self, now: float, bumps: Points, cliffs: Points) -> None:
        for known, points in ((self._bumps, bumps), (self._cliffs, cliffs)):
            cells = np.ravel_multi_index(self._grid.cells_at(points), self._grid.shape, mode="clip")
            known |= dict.fromkeys(set(cells.tolist()) - known.keys(), now)
        self._update()

    def retract(self, since: float) -> None:
        """What was felt since then was put in the wrong place, or was felt in the air."""
        self._bumps = {cell: at for cell, at in self._bumps.items() if at < since}
        self._cliffs = {cell: at for cell, at in self._cliffs.items() if at < since}
        self._update()

    def forget(self) -> None:
        self._bumps, self._cliffs, self._heard = {}, {}, {}
        self._update()

    def on_hazards(self, hazards: Hazards, now: float) -> None:
        if hazards.robot != self._number:
            before, self._heard[hazards.robot] = self._heard.get(hazards.robot), (hazards, now)
            if before is None or before[0] != hazards:
                self._update()

    def expire(self, now: float, is_shut_in: bool) -> None:
        oldest = now - (_SHUT_IN_S if is_shut_in else BUMP_S)
        if self._bumps and min(self._bumps.values()) < oldest:
            self._bumps = {cell: at for cell, at in self._bumps.items() if at >= oldest}
            self._update()
        for robot, (hazards, heard_at) in self._heard.items():
            if hazards.bumps and now - heard_at > BUMP_S:
                self._heard[robot] = hazards._replace(bumps=()), heard_at
                self._update()

    def due_message(self, now: float) -> Hazards | None:
        """A robot that has never felt anything says nothing."""
        if self.own == self._told and not (self._has_spoken and self._repeats.is_due(now)):
            return None
        self._told, self._has_spoken = self.own, True
        return self.own

    def _update(self) -> None:
        self.own = Hazards(self._number, tuple(sorted(self._bumps)), tuple(sorted(self._cliffs)))
        everybody = [self.own, *(hazards for hazards, _ in self._heard.values())]
        cliffs = {cell for hazards in everybody for cell in hazards.cliffs}
        cells = sorted(cliffs.union(*(hazards.bumps for hazards in everybody)))
        if cells != self.cells.tolist():
            self.cells = np.array(cells, np.int64)
        if cliffs != self._saved and self._checkpoint.write({"cells": sorted(cliffs)}):
            self._saved = cliffs
