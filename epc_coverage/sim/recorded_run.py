"""A simulated run that is streamed into a result folder, in bounded memory."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

from epc_coverage.results.recording.simulated import Recording
from epc_coverage.robot.messages import Beacon
from epc_coverage.sim.fleet import Fleet
from epc_coverage.sim.run import Observer, scene_of, simulate
from epc_coverage.world.site import Site


def record_run(
    folder: Path,
    site: Site,
    seed: int,
    duration: float,
    observers: Sequence[Observer] = (),
    is_stopped: Callable[[], bool] | None = None,
) -> None:
    """Writes all of a result but its copy of the input."""
    with contextlib.closing(Recording(folder, site, seed, duration)) as recording:

        def record(truth: list[Beacon], fleet: Fleet) -> None:
            recording.add(truth, lambda: fleet.outcomes, scene_of(fleet))

        final = simulate(site, seed, duration, [record, *observers], is_stopped)
        recording.finish(final.outcomes, final.obstacles, hazards=final.hazards)
