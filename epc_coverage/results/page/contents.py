"""What a report shows, worked out once for the page, the figures and the video."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.coverage.error import has_physical_limit, least_error
from epc_coverage.results.folder import INCIDENTS, PEOPLE
from epc_coverage.results.incidents.table import read_incidents
from epc_coverage.results.page import pictures
from epc_coverage.results.page.incident_parts import incident_parts
from epc_coverage.results.page.layout import FloorLayout
from epc_coverage.results.people import read_people
from epc_coverage.results.region_files import RegionHistory
from epc_coverage.results.replay.people_frames import people_frames
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.results.replay.frames import ReplayFrames

# This share of the floor is told apart on the map of errors; the rest is darkest.
_ERRORS_IN_SCALE = 0.99


@dataclass(frozen=True)
class Replay:
    """All that is needed to replay a run."""

    frames: ReplayFrames
    regions: RegionHistory
    # The date of time 0, if the clock was a real one.
    origin: datetime | None = None
    # Where incidents.csv and people.csv are, if the run has them.
    folder: Path | None = None


class RunContents:
    """The part of a report that only a run has."""

    def __init__(self, site: Site, replay: Replay, plan: FloorLayout, is_shift: bool) -> None:
        self.frames, self.regions, self.origin = replay.frames, replay.regions, replay.origin
        self.score = score = replay.frames.score
        rate, folder = site.scenario.sweep_rate, replay.folder
        self.limit = least_error(site, rate) if has_physical_limit(site) else None
        errors = score.cell_errors()
        high = np.quantile(errors[site.demand.importance > 0], _ERRORS_IN_SCALE)
        self.darkest_error = max(float(f"{high:.2g}"), 1e-6)
        self.errors = pictures.errors_picture(site, errors, self.darkest_error)
        # A live fleet's last incident may be the silence after its last row.
        span = score.start, score.end if is_shift else math.inf
        incidents = read_incidents(folder / INCIDENTS) if folder else ()
        self.incidents = incident_parts(incidents, plan, span)
        people = read_people(folder / PEOPLE) if folder else ()
        self.people = people_frames(people, site.scenario.people, score.start, score.end)


class Report:
    """Of a partition, a run or a shift. Only the earlier regions are left to be read later."""

    def __init__(
        self, site: Site, summary: dict[str, Any], owners: Ints, replay: Replay | None
    ) -> None:
        self.site, self.summary, self.owners = site, summary, owners
        self.plan = FloorLayout(site)
        self.regions = pictures.regions_picture(site, owners) if owners.any() else None
        self.middles = pictures.region_middles(site, owners)
        self.hazards = [
            (kind, float(spot["x"]), float(spot["y"]))
            for kind in ("bump", "cliff")
            for spot in summary.get(f"{kind}s", ())
        ]
        self.run = RunContents(site, replay, self.plan, "shift" in summary) if replay else None
