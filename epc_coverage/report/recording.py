"""Records a simulated run into a result folder as it goes."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timezone
from pathlib import Path

from epc_coverage.arrays import Ints
from epc_coverage.partition.law import Outcome
from epc_coverage.report.folder import TRAJECTORIES
from epc_coverage.report.results import Run, write_result
from epc_coverage.report.score import Score
from epc_coverage.report.trajectories import TrajectoryWriter
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site


class Recording:
    def __init__(self, folder: Path, site: Site, seed: int, duration: float) -> None:
        self._folder, self._site, self._seed = folder, site, seed
        self._started_at = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        self._score = Score(site, duration)
        self._trajectories = TrajectoryWriter(folder / TRAJECTORIES, site.scenario.names)
        self._latest: Sequence[Beacon] = ()

    def add(self, truth: Sequence[Beacon]) -> None:
        """Every robot's true pose at one time."""
        self._latest = truth
        self._trajectories.write(truth)
        for beacon in truth:
            self._score.add(beacon)

    def finish(self, outcomes: Sequence[Outcome | None], obstacles: Sequence[Ints] = ()) -> None:
        self.close()
        self._score.finish()
        statuses = [beacon.status for beacon in self._latest]
        run = Run(self._score, self._started_at, "simulation", statuses, obstacles)
        write_result(self._folder, self._site, self._seed, outcomes, run)

    def close(self) -> None:
        self._trajectories.close()
