"""What a recording's deleted days left on the floor, from which the kept days are scored."""

from __future__ import annotations

import os
import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.atomic import replacing
from epc_coverage.coverage.field import CoverageField
from epc_coverage.errors import InputError
from epc_coverage.results import folder as files
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.deadline_clock import DeadlineClock
from epc_coverage.world.site import Site

_FAULTS = OSError, ValueError, KeyError, IndexError, EOFError, TypeError, zipfile.BadZipFile


@dataclass(frozen=True)
class Inheritance:
    """The field at `time`, in the recording's seconds. Anything older counts as deleted."""

    time: float
    # Per coverable cell that it knows: its index, its level when last swept, and the time since.
    indices: Ints
    levels: Floats
    ages: Floats
    # The part of that time in which it was open.
    open_ages: Floats

    def fill(self, field: CoverageField, clock: DeadlineClock | None = None) -> None:
        field.restore(self.indices, self.levels, self.ages, self.time)
        if clock:
            clock.tallies.age[self.indices] = self.open_ages
            clock.tallies.is_known[self.indices] = np.isfinite(self.ages)

    def figures(self, origin: datetime | None) -> dict[str, Any]:
        """For the summary. `origin` is the date of time 0, if the clock was a real one."""
        if not self.time:
            return {}
        date = origin and (origin + timedelta(seconds=self.time)).strftime(files.TIME_FORMAT)
        return {"kept_from_s": self.time, "kept_from": date}


# Of a run that is whole.
NOTHING = Inheritance(0.0, np.empty(0, int), *np.empty((3, 0)))


def write_inheritance(
    folder: Path, site: Site, field: CoverageField, clock: DeadlineClock
) -> Inheritance:
    time, open_ages = clock.time, clock.tallies.age.copy()
    levels, ages = field.export(time)
    with replacing(folder / files.INHERITANCE) as path, path.open("wb") as file:
        np.savez(file, time=time, cells=site.cells, field=[levels, ages], open_ages=open_ages)
        # The rows that it stands for are about to go, so it must outlast a power cut.
        file.flush()
        os.fsync(file.fileno())
    return Inheritance(time, np.arange(site.cells.size), levels, ages, open_ages)


def read_inheritance(folder: Path, rules: RuleHistory, summary: dict[str, Any]) -> Inheritance:
    path = folder / files.INHERITANCE
    if not path.exists() and "kept_from_s" not in summary:
        return NOTHING
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            time = float(saved["time"])
            site = rules.site_at(time)
            # By their place on the map, since another release may find other cells coverable.
            indices, (levels, ages) = site.cell_index.ravel()[saved["cells"]], saved["field"]
            known, open_ages = indices >= 0, saved.get("open_ages", np.minimum(ages, time))
            return Inheritance(time, *(each[known] for each in (indices, levels, ages, open_ages)))
    except _FAULTS:
        problem = "is missing or damaged, and stands for the days that were deleted"
        raise InputError(path, "", problem, "Restore the file, or record anew.") from None
