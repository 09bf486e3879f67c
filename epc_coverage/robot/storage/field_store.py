"""A coverage field's checkpoint: the whole of it now and then, and what has changed since."""

from __future__ import annotations

import uuid
from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.coverage.field import CoverageField
from epc_coverage.robot.storage.checkpoints import Checkpoint, Record, array_of
from epc_coverage.robot.storage.timestamp import Timestamp, read_timestamp
from epc_coverage.scenario import values
from epc_coverage.world.site import Site

FORMAT_VERSION = 1
_KEYS = {
    # Names a whole field, and so ties changes to it; these came `after` so many seconds.
    "whole": values.text,
    "after": values.number,
    "moment": read_timestamp,
    # Per robot, the stamp up to which its way is in the field; NaN if it was never heard.
    "heard": array_of("float64"),
    # A bit per cell of the map, since zones decide which cells are coverable.
    "cells": array_of("uint8"),
    "levels": array_of("float32"),
    "ages": array_of("float32"),
}
# However small the changes are, their file and its directory entry take this many cells' room.
_OVERHEAD_CELLS = 1000


@dataclass
class _Whole:
    """The last complete checkpoint, against which changes are saved."""

    name: str
    time: float
    levels: Floats
    ages: Floats
    # How many cells may yet be written as changes before a new whole one is the cheaper.
    allowance: int


class FieldStore:
    """Saves and loads a coverage field."""

    def __init__(self, site: Site, whole: Checkpoint, changes: Checkpoint) -> None:
        self._site, self._whole_file, self._changes_file = site, whole, changes
        self._whole: _Whole | None = None

    def save(self, field: CoverageField, now: float, timestamp: Timestamp, heard: Floats) -> None:
        """Another thread may sweep meanwhile: what it changes is in the next one."""
        whole = self._whole
        if whole and whole.allowance > 0:
            levels, ages = field.export(whole.time)
            changed = (ages != whole.ages) | (levels != whole.levels)
            if count := int(np.count_nonzero(changed)):
                whole.allowance -= count + _OVERHEAD_CELLS
                cells = self._packed(changed, levels, ages)
                self._changes_file.write(_head(whole, now, timestamp, heard) | cells)
            return
        levels, ages = field.export(now)
        known = np.isfinite(ages)
        whole = _Whole(uuid.uuid4().hex, now, levels, ages, int(np.count_nonzero(known)))
        record = _head(whole, now, timestamp, heard) | self._packed(known, levels, ages)
        self._whole = whole if self._whole_file.write(record) else None

    def load(self, field: CoverageField, now: float, timestamp: Timestamp) -> Floats | None:
        """Fill a new field, aged up to now. Returns what `heard` was; None without a checkpoint."""
        whole = self._read(self._whole_file)
        if whole is None:
            return None
        changes = self._read(self._changes_file)
        records = [whole, changes] if changes and changes["whole"] == whole["whole"] else [whole]
        passed = timestamp.since(records[-1]["moment"])
        if passed is None:
            return None
        for record in records:
            indices = self._site.cell_index.ravel()[np.flatnonzero(np.unpackbits(record["cells"]))]
            kept = indices >= 0
            levels, ages = record["levels"][kept], record["ages"][kept].astype(float)
            field.restore(indices[kept], levels, ages, now - passed - records[-1]["after"])
        return np.array(records[-1]["heard"])

    def _packed(self, chosen: Mask, levels: Floats, ages: Floats) -> Record:
        cells = np.zeros(self._site.free.size, bool)
        cells[self._site.cells[chosen]] = True
        return {
            "cells": np.packbits(cells),
            "levels": levels[chosen].astype(np.float32),
            "ages": ages[chosen].astype(np.float32),
        }

    def _read(self, file: Checkpoint) -> Record | None:
        record = file.read(_KEYS)
        if record is None:
            return None
        cells = np.flatnonzero(np.unpackbits(record["cells"]))
        levels, ages = record["levels"], record["ages"]
        fits = len(cells) == len(levels) == len(ages) and (cells < self._site.free.size).all()
        if fits and np.isfinite(levels).all() and (levels >= 0).all() and not np.isnan(ages).any():
            return record
        file.set_aside(f"{file.path}: its numbers are not a field's.")
        return None


def _head(whole: _Whole, now: float, timestamp: Timestamp, heard: Floats) -> Record:
    after = now - whole.time
    return {"whole": whole.name, "after": after, "moment": timestamp._asdict(), "heard": heard}
