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
from epc_coverage.geometry.resampling import resampled
from epc_coverage.results import folder as files
from epc_coverage.results.rule_history import RuleHistory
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


def read_latest_owners(folder: Path, rules: RuleHistory, site: Site) -> Ints:
    """On `site`. A recorder may have been killed between an edit and its regions."""
    drawn_on = [rules.site_at(edit.time) for edit in rules.edits[::-1][:2]] + [rules.site_at(-1.0)]
    shape = read_grey(folder / files.REGIONS, folder / files.SUMMARY, files.REGIONS)[0].shape
    fitting = next((each for each in drawn_on if each.grid.shape == shape), drawn_on[0])
    return _owners_on(site, fitting, read_owners(folder, fitting))


def _owners_on(site: Site, earlier: Site, owners: Ints) -> Ints:
    return np.asarray(resampled(owners, earlier.grid, site.grid, 0) * site.coverable)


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

    def __init__(self, folder: Path, site: Site, rules: RuleHistory | None = None) -> None:
        """They are given on `site`, whichever revision of the `rules` they were drawn on."""
        self._folder, self._site, self._rules = folder, site, rules
        changes = _changes(folder)
        self.times, self._names = [time for time, _ in changes], [name for _, name in changes]

    def owners_at(self, time: float) -> Ints:
        """Nobody owns anything before the first change."""
        if not (count := bisect.bisect_right(self.times, time)):
            return np.zeros(self._site.grid.shape, np.uint8)
        name = f"{files.REGION_HISTORY}/{self._names[count - 1]}"
        then = self._rules.site_at(self.times[count - 1]) if self._rules else self._site
        return _owners_on(self._site, then, read_owners(self._folder, then, name))
