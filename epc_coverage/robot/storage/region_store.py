"""Keeps a robot's region through a restart."""

from __future__ import annotations

import numpy as np

from epc_coverage.robot.jobs import Submit
from epc_coverage.robot.storage.checkpoints import CheckpointStore, array_of
from epc_coverage.world.region import Region, on_floor
from epc_coverage.world.site import Site

_FORMAT_VERSION = 1
_KEYS = {"boot": array_of("uint64"), "cells": array_of("uint8")}


class RegionStore:
    """The checkpoint of a robot's region, and of how often its partition agent has started."""

    def __init__(self, site: Site, checkpoints: CheckpointStore, write: Submit) -> None:
        self._shape, self._write, self._is_kept = site.grid.shape, write, checkpoints.are_kept
        self._file = checkpoints.open("region.npz", _FORMAT_VERSION, holds_cells=True)
        self._saved = self._file.read(_KEYS)
        self._boot = int(self._saved["boot"].max(initial=0)) if self._saved else 0

    def apply(self, site: Site, checkpoints: CheckpointStore) -> None:
        self._shape, self._saved = site.grid.shape, None
        self._file = checkpoints.open("region.npz", _FORMAT_VERSION, holds_cells=True)

    def held(self, site: Site) -> Region | None:
        if self._saved is None:
            return None
        cells = np.unpackbits(self._saved["cells"], count=site.free.size).view(bool)
        return on_floor(cells.reshape(self._shape), site)

    def next_boot(self, by_the_clock: int, held: Region | None) -> int:
        """Higher than the last even if the clock went back, or the others would not listen."""
        self._boot = max(by_the_clock, self._boot + 1)
        self.save(held)
        return self._boot

    def save(self, held: Region | None) -> None:
        boot, shape, file = np.array([self._boot], np.uint64), self._shape, self._file

        def write() -> None:
            cells = held.on_map(shape) if held else np.zeros(shape, bool)
            file.write({"boot": boot, "cells": np.packbits(cells)})

        if self._is_kept:
            self._write(write)
