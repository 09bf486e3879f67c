"""Splits a floor, and measures the regions as the paper does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Ints
from epc_coverage.results.summary import region_figures
from epc_coverage.sim.partitioning import split_floor
from epc_coverage.world.region import owner_image
from epc_coverage.world.site import Site


@dataclass(frozen=True)
class Split:
    """The measurements of one partition trial."""

    rounds: int
    spread: float
    # Per region, its share of all the workload.
    shares: list[float]
    # Per disconnected region, the share of its workload that lies in its heaviest piece.
    heaviest_pieces: list[float]
    owners: Ints


def split(site: Site) -> Split:
    outcomes = split_floor(site)
    owners = owner_image(site, [outcome.region for outcome in outcomes])
    return measure_split(site, owners, outcomes[0].rounds)


def measure_split(site: Site, owners: Ints, rounds: int) -> Split:
    figures = region_figures(site, owners)
    robots = figures["robots"]
    broken = [place for place, robot in enumerate(robots, 1) if robot["pieces"] != 1]
    return Split(
        rounds,
        figures["spread"],
        [robot["workload_share"] for robot in robots],
        [_heaviest_piece(site, owners, place) for place in broken],
        owners,
    )


def _heaviest_piece(site: Site, owners: Ints, place: int) -> float:
    region = (owners == place) & site.floor
    loads = np.bincount(
        ndimage.label(region, EIGHT_NEIGHBOURS)[0][region], site.floor_workload[region]
    )
    return float(loads.max() / loads.sum()) if loads.any() else 0.0
