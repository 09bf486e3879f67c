"""Records a simulated run into a result folder as it goes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from epc_coverage.arrays import Ints
from epc_coverage.partition.law import Outcome
from epc_coverage.results.folder import CUT_SHORT, INCIDENTS, PEOPLE, TIME_FORMAT, TRAJECTORIES
from epc_coverage.results.ground_truth import Scene
from epc_coverage.results.incidents.table import IncidentTable
from epc_coverage.results.people import PeopleWriter
from epc_coverage.results.region_files import add_to_history
from epc_coverage.results.replay.frames import ReplayFrames
from epc_coverage.results.scoring.audit import Audit
from epc_coverage.results.trajectories import TrajectoryWriter, read_trajectories
from epc_coverage.results.writing import Run, owners_of, write_result
from epc_coverage.robot.messages import Beacon, Hazards, Status
from epc_coverage.world.region import owner_image
from epc_coverage.world.site import Site

_REGIONS_PERIOD_S = 2.0
_MOST_INCIDENTS_HELD = 500


class Recording:
    """A simulated run that is being written to its folder."""

    def __init__(self, folder: Path, site: Site, seed: int, duration: float | None) -> None:
        """A run of unknown `duration`, or one that ends sooner, is scored from its rows."""
        self._duration = duration
        self._folder, self._site, self._seed = folder, site, seed
        self._started_at = datetime.now(timezone.utc).strftime(TIME_FORMAT)
        self._frames = None if duration is None else ReplayFrames(site, duration)
        self._trajectories = TrajectoryWriter(folder / TRAJECTORIES, site.scenario.names)
        self._people, self._incidents = (
            PeopleWriter(folder / PEOPLE),
            IncidentTable(folder / INCIDENTS),
        )
        self._audit = Audit(site, duration, self._incidents.on_change)
        self._latest: Sequence[Beacon] = ()
        self._outcomes: Sequence[Outcome | None] = [None] * len(site.scenario.robots)
        self._owners, self._next_look = owner_image(site, []), 0.0

    def add(
        self,
        truth: Sequence[Beacon],
        outcomes: Callable[[], Sequence[Outcome | None]] | None = None,
        scene: Scene | None = None,
    ) -> None:
        """Every robot's true pose at one time. `outcomes` is asked now and then.

        Without a `scene`, the robots believe the truth and are alone.
        """
        self._latest, scene = truth, scene or Scene(truth)
        self._trajectories.write(truth)
        self._people.write(truth[0].stamp, scene.people)
        self._audit.add(truth, scene)
        if self._incidents.backlog >= _MOST_INCIDENTS_HELD:
            self._incidents.flush()
        if self._frames:
            for beacon in truth:
                self._frames.add(beacon)
        if outcomes and truth[0].stamp >= self._next_look:
            self._note_regions(outcomes())

    def finish(
        self,
        outcomes: Sequence[Outcome | None],
        obstacles: Sequence[Ints] = (),
        statuses: Sequence[Status] = (),
        figures: Mapping[str, Any] | None = None,
        hazards: Sequence[Hazards] = (),
    ) -> None:
        """`statuses` replace the last ones, and `figures` any of the same name in the summary."""
        self.close()
        if self._duration and self._latest[0].stamp < self._duration - self._site.scenario.step / 2:
            self._frames, figures = None, {CUT_SHORT: self._duration, **(figures or {})}
        frames = self._frames or self._replayed()
        frames.finish()
        self._note_regions(outcomes)
        statuses = statuses or [beacon.status for beacon in self._latest]
        figures = {**self._audit.finish(frames.score), **(figures or {})}
        self._incidents.flush()
        run = Run(frames, self._started_at, "simulation", statuses, obstacles, figures, hazards)
        write_result(self._folder, self._site, self._seed, outcomes, run)

    def close(self) -> None:
        try:
            self._trajectories.close()
        finally:
            self._people.close()

    def _replayed(self) -> ReplayFrames:
        frames = ReplayFrames(self._site, round(self._latest[0].stamp, 9))
        for row in read_trajectories(self._folder / TRAJECTORIES, self._site.scenario.names):
            frames.add(row)
        return frames

    def _note_regions(self, outcomes: Sequence[Outcome | None]) -> None:
        now = self._latest[0].stamp
        self._next_look = now + _REGIONS_PERIOD_S
        if all(new is old for new, old in zip(outcomes, self._outcomes, strict=True)):
            return
        owners = owners_of(self._site, outcomes)
        if (owners != self._owners).any():
            add_to_history(self._folder, now, owners)
        self._outcomes, self._owners = list(outcomes), owners
