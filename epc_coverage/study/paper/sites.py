"""The site of a trial: one of the installed scenarios, with the trial's law, starts and decay."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

import epc_coverage
from epc_coverage.arrays import Floats
from epc_coverage.errors import EpcError
from epc_coverage.geometry.grid import Grid
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario, Shading
from epc_coverage.study.paper.trials import PaperRun
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

# The paper has a Gaussian dip of the decay, but gives neither its depth nor its width.
DIP_DECAY, DIP_SIGMA_M = 0.999, 1.5


def scenario_path(floor: str, package: Path = Path(epc_coverage.__file__).parent) -> Path:
    """Beside the package in a checkout; pip and colcon put it under a prefix above the package."""
    above = package.resolve().parents
    for share in (above[0], *(prefix / "share" / package.name for prefix in above[:5])):
        if (path := share / "config" / f"paper_{floor}.yaml").is_file():
            return path
    raise EpcError(
        f"config/paper_{floor}.yaml was not installed with {package}. Install epc_coverage again."
    )


def site_of(trial: PaperRun, scenario: Scenario | None = None) -> Site:
    """`scenario` is that of the trial's floor, by default the installed one."""
    scenario = replace(scenario or read_scenario(scenario_path(trial.floor)), law=trial.law)
    scenario = replace(scenario, planner=trial.planner, decay=trial.even_decay or scenario.decay)
    site = build_site(scenario)
    if trial.even_decay is None:
        site = _with_dip(site, _dip(site.grid, trial.dip_seed))
    return site.with_starts(trial.start_seed)


def _dip(grid: Grid, seed: int | None) -> Floats:
    """1 at its centre, and 0 far from it."""
    share = (0.5, 0.5) if seed is None else np.random.default_rng(seed).random(2)
    centre = grid.origin + np.multiply(share, grid.shape[::-1]) * grid.cell
    x, y = grid.axes()
    return np.asarray(np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / 2 / DIP_SIGMA_M**2))


def _with_dip(site: Site, dip: Floats) -> Site:
    elsewhere = site.scenario.decay
    assert isinstance(elsewhere, float)
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder) / "dip.png"
        Image.fromarray(np.round(255 * dip[::-1]).astype(np.uint8)).save(image)
        return build_site(replace(site.scenario, decay=Shading(image, elsewhere, DIP_DECAY)))
