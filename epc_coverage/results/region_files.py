"""regions.png, and the earlier regions in region_history/, each named by the time that it began."""

from __future__ import annotations

import bisect
import re
from pathlib import Path

import numpy as np
from PIL import Image

from epc_coverage.arrays import Ints
from epc_coverage.atomic import replacing
from epc_coverage.errors import InputError
from epc_coverage.results import folder as files
from epc_coverage.scenario.image_file import read_grey
from epc_coverage.world.site import Site

_NAME = re.compile(r"(\d+\.\d{3})s\.png")


def write_owners(folder: Path, owners: Ints, name: str = files.REGIONS) -> None:
    with replacing(folder / name) as path:
        Image.fromarray(owners[::-1]).save(path, format="png")


def read_owners(folder: Path, site: Site, name: str = files.REGIONS) -> Ints:
    path = folder / name
    owners, _ = read_grey(path, folder / files.SUMMARY, name)
    if owners.shape != site.grid.shape or np.max(owners) > len(site.scenario.robots):
        raise InputError(path, "", "does not fit the folder's scenario", "Restore the file.")
    # A recording may have begun when the keep-outs took fewer cells.
    return np.asarray(owners * site.coverable)


def add_to_history(folder: Path, time: float, owners: Ints) -> None:
    (folder / files.REGION_HISTORY).mkdir(exist_ok=True)
    write_owners(folder, owners, f"{files.REGION_HISTORY}/{time:012.3f}s.png")


def drop_history_before(folder: Path, time: float) -> None:
    """The regions that held at `time` stay."""
    for name in [name for since, name in _changes(folder) if since <= time][:-1]:
        (folder / files.REGION_HISTORY / name).unlink(missing_ok=True)


def _changes(folder: Path) -> list[tuple[float, str]]:
    matches = (_NAME.fullmatch(path.name) for path in (folder / files.REGION_HISTORY).glob("*"))
    return sorted((float(match[1]), match[0]) for match in matches if match)


class RegionHistory:
    """The earlier regions of a result folder.

    Empty if the folder has none.
    """

    def __init__(self, folder: Path, site: Site) -> None:
        self._folder, self._site = folder, site
        changes = _changes(folder)
        self.times, self._names = [time for time, _ in changes], [name for _, name in changes]

    def owners_at(self, time: float) -> Ints:
        """Nobody owns anything before the first change."""
        if not (count := bisect.bisect_right(self.times, time)):
            return np.zeros(self._site.grid.shape, np.uint8)
        name = f"{files.REGION_HISTORY}/{self._names[count - 1]}"
        return read_owners(self._folder, self._site, name)
