"""The part of partition_node that keeps the robot's region through a restart."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Mask
from epc_coverage.robot.storage.checkpoints import array_of
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

FORMAT_VERSION = 1
_KEYS = {"boot": array_of("uint64"), "cells": array_of("uint8")}


def on_floor(cells: Mask, site: Site) -> Region | None:
    """What new keep-outs have left of a region."""
    left = cells & site.floor
    return Region.of(left) if left.any() else None


class RegionStore:
    def __init__(self, node: RobotNode) -> None:
        self._node, self._file = node, node.state.checkpoint("region.npz", FORMAT_VERSION)
        self._saved = self._file.read(_KEYS)
        self._boot = int(self._saved["boot"].max(initial=0)) if self._saved else 0

    def held(self) -> Region | None:
        if self._saved is None:
            return None
        site = self._node.site
        cells = np.unpackbits(self._saved["cells"], count=site.free.size).view(bool)
        return on_floor(cells.reshape(site.grid.shape), site)

    def next_boot(self, by_the_clock: int, held: Region | None) -> int:
        """Higher than the last even if the clock went back, or the others would not listen."""
        self._boot = max(by_the_clock, self._boot + 1)
        self.save(held)
        return self._boot

    def save(self, held: Region | None) -> None:
        shape, boot = self._node.site.grid.shape, np.array([self._boot], np.uint64)

        def write() -> None:
            cells = held.on_map(shape) if held else np.zeros(shape, bool)
            self._file.write({"boot": boot, "cells": np.packbits(cells)})

        self._node.background.save(write)
