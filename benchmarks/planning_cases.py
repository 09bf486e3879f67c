"""The floors on which the planners are measured, and the referee's verdict on a run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from common import fleet, load_referee, load_site, map_file, write_scenario
from PIL import Image

from epc_coverage.planning import PLANNERS
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.site import Site

HALF_LIFE_LAPS, RUN_LAPS = 2, 8
UNIFORM, GRADED, HOT = "uniform", "importance 0.2 to 1", "15% decays 8 times as fast"

PLANNERS.add("lanes", "lane_tour:LaneTour")


def scenario_for(folder: Path, name: str, robots: int, floor: str, planner: str, seed: int) -> Path:
    keys: dict[str, Any] = {"robots": fleet(robots), "planner": planner}
    site = load_site(write_scenario(folder, map_file(name), **keys))
    half_life = keys["half_life"] = HALF_LIFE_LAPS * site.ideal_lap
    if floor == GRADED:
        rows = site.cells // site.grid.shape[1]
        keys["importance"] = _shading(folder, site, (rows - rows.min()) / np.ptp(rows), 0.2, 1.0)
    if floor == HOT:
        keys["half_life"] = _shading(
            folder, site, patch_of(site, 0.15, seed), half_life, half_life / 8
        )
    return write_scenario(folder, map_file(name), **keys)


def patch_of(site: Site, share: float, seed: int) -> np.ndarray:
    """Of the coverable cells, a share that lies nearest to a random one."""
    spots = site.grid.centres(*np.unravel_index(site.cells, site.grid.shape))
    away = np.hypot(*(spots - np.random.default_rng(seed).choice(spots)).T)
    return np.asarray(away <= np.quantile(away, share))


def drive(site: Site, laps: float) -> np.ndarray:
    """True poses, by robot, step and (x, y, yaw, covering)."""
    simulated, steps = Fleet(site), round(laps * site.ideal_lap / site.scenario.step) + 1
    ticks = [[(*b.pose, b.status.covering) for b in simulated.tick()] for _ in range(steps)]
    return np.array(ticks).swapaxes(0, 1)


def verdict_on(scenario: Path, poses: np.ndarray) -> dict[str, Any]:
    referee = load_referee()
    world = referee.World(scenario)
    motion = referee.score_motion(world, world.robots, poses)
    touched = min(motion["wall_clearance_m"], motion["robot_clearance_m"] or 0) < 0
    return {**referee.score_coverage(world, world.robots, poses), **motion, "touched": touched}


def _shading(
    folder: Path, site: Site, share: np.ndarray, black: float, white: float
) -> dict[str, Any]:
    grey = np.round(255 * site.on_map(share, elsewhere=0)).astype(np.uint8)
    Image.fromarray(grey[::-1]).save(folder / "shading.png")
    return {"image": "shading.png", "black": black, "white": white}
