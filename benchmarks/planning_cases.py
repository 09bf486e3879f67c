"""The floors on which the planners are measured, and the figures of a run."""

from __future__ import annotations

import time
from bisect import bisect_left
from pathlib import Path
from typing import Any

import numpy as np
from common import fleet, load_site, write_scenario
from cross_check import RUN_FIGURES, cross_check
from PIL import Image

import epc_coverage as epc
from epc_coverage.results.scoring.violations import motion_figures
from epc_coverage.sim.recorded_run import record_run
from epc_coverage.world.site import Site

HALF_LIFE_LAPS, RUN_LAPS = 2, 8
UNIFORM, GRADED, HOT = "uniform", "importance 0.2 to 1", "15% decays 8 times as fast"


def scenario_for(folder: Path, source: Path, robots: int, floor: str, seed: int) -> Path:
    keys: dict[str, Any] = {"robots": fleet(robots)}
    site = load_site(write_scenario(folder, source, **keys))
    half_life = keys["half_life"] = HALF_LIFE_LAPS * site.ideal_lap
    if floor == GRADED:
        rows = site.cells // site.grid.shape[1]
        keys["importance"] = _shading(folder, site, (rows - rows.min()) / np.ptp(rows), 0.2, 1.0)
    if floor == HOT:
        keys["half_life"] = _shading(
            folder, site, patch_of(site, 0.15, seed), half_life, half_life / 8
        )
    return write_scenario(folder, source, **keys)


def patch_of(site: Site, share: float, seed: int) -> np.ndarray:
    """Of the coverable cells, a share that lies nearest to a random one."""
    spots = site.grid.centres(*np.unravel_index(site.cells, site.grid.shape))
    away = np.hypot(*(spots - np.random.default_rng(seed).choice(spots)).T)
    return np.asarray(away <= np.quantile(away, share))


def checked_run(
    case: str, scenario: Path, duration: float, seed: int = 0, **overrides: Any
) -> epc.Result:
    """A simulation, which the referee scores too if there is one."""
    result = epc.simulate(epc.load(scenario, **overrides), duration=duration, seed=seed)
    out = result.save(scenario.with_name("out"))
    cross_check(case, out / "input" / "scenario.yaml", out, result.summary, RUN_FIGURES)
    return result


def has_contact(site: Site, result: epc.Result) -> bool:
    motion = motion_figures(site, list(result.trajectories.values()), site.scenario.step)
    return bool(min(motion["wall_clearance_m"], motion["robot_clearance_m"] or 0) < 0)


def laps_to_cover(site: Site, result: epc.Result, share: float) -> float:
    """Ideal laps, to a second, until so much of the floor has been visited."""

    def is_covered(seconds: int) -> bool:
        return bool((result.field(at=seconds)[site.coverable] > 0).mean() >= share)

    # Nearly always within two laps, and each look replays the run up to then.
    for end in (
        min(2 * site.ideal_lap, result.summary["duration_s"]),
        result.summary["duration_s"],
    ):
        if is_covered(int(end)):
            return bisect_left(range(int(end)), True, key=is_covered) / site.ideal_lap
    return np.inf


def rate_in_last_lap(folder: Path, site: Site) -> float:
    """Robot-seconds per second in the last quarter of a recorded run."""
    clock: list[float] = []
    duration = max(4 * site.ideal_lap, 600)
    record_run(folder, site, 0, duration, [lambda *_: clock.append(time.perf_counter())])
    steps = len(clock) // 4
    return len(site.scenario.robots) * steps * site.scenario.step / (clock[-1] - clock[-1 - steps])


def _shading(
    folder: Path, site: Site, share: np.ndarray, black: float, white: float
) -> dict[str, Any]:
    grey = np.round(255 * site.on_map(share, elsewhere=0)).astype(np.uint8)
    Image.fromarray(grey[::-1]).save(folder / "shading.png")
    return {"image": "shading.png", "black": black, "white": white}
