"""Reads the image that fixes a partition, and checks it against the floor and the fleet."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints
from epc_coverage.errors import InputError
from epc_coverage.geometry.geodesic import nearest_of
from epc_coverage.scenario.image_file import read_grey
from epc_coverage.world.site import Site


def read_given_owners(path: Path, site: Site, warnings: list[str]) -> Ints:
    """Each floor cell's owner, by its place in the robot list from 1; 0 off the floor."""
    grid, robots = site.grid, site.scenario.robots
    grey, _ = read_grey(path, site.scenario.source, "regions")
    if grey.shape != grid.shape:
        problem = f"has {grey.shape[1]} x {grey.shape[0]} pixels"
        cure = f"Make it the map's size, {grid.shape[1]} x {grid.shape[0]}."
        raise InputError(path, "regions", problem, cure)
    if site.floors:
        return _nearest_painted(path, grey, site)
    owners: Ints = grey * site.floor
    _refuse_unknown_robots(path, owners, site)
    if (unowned := site.floor & (owners == 0)).any():
        raise InputError(
            path,
            "regions",
            f"gives {grid.extent_of(unowned)} to no robot",
            "Paint it with an owner, in 8-bit grey, or make it a keep-out zone.",
        )
    for place, robot in enumerate(robots, 1):
        pieces = set(np.unique(site.pieces[owners == place]).tolist())
        if not pieces:
            warnings.append(f"{path.name} gives {robot.name} no floor, so it will stand still.")
        elif site.pieces.max() > 1 and not (
            robot.start and pieces == {site.piece_at(*robot.start[:2])}
        ):
            problem = f"gives {robot.name} floor that it may not be able to drive to"
            cure = "Keep each region on one piece of floor, and give its robot a start there."
            raise InputError(path, "regions", problem, cure)
    return owners


def _nearest_painted(path: Path, grey: Ints, site: Site) -> Ints:
    """For robots that differ. The image need hold only the floor that they have in common."""
    owners: Ints = grey * site.coverable
    _refuse_unknown_robots(path, owners, site)
    nearest = nearest_of(owners > 0, through=site.coverable)
    if (unowned := site.floor & (nearest < 0)).any():
        cure = "Paint it with an owner, in 8-bit grey, or make it a keep-out zone."
        raise InputError(path, "regions", f"gives {site.grid.extent_of(unowned)} to no robot", cure)
    return np.asarray(owners.ravel()[nearest] * (nearest >= 0))


def _refuse_unknown_robots(path: Path, owners: Ints, site: Site) -> None:
    if (highest := int(np.max(owners))) > (count := len(site.scenario.robots)):
        raise InputError(
            path,
            "regions",
            f"gives {site.grid.extent_of(owners == highest)} to robot {highest}, "
            f"but the fleet has {count}",
            "Give the fleet that it was made for, as with --robots, or paint each region in the "
            "grey that is its owner's place in the robot list, from 1, and save it as 8-bit grey.",
        )


def within_reach(owners: Ints, site: Site) -> Ints:
    """With floor that its owner cannot reach given to the nearest one who can."""
    drawn, count = replace(site, given_owners=owners), int(site.pieces.max())
    homes = np.array([0, *(drawn.home_of(k) or 1 for k in range(len(site.scenario.robots)))])
    mended = np.zeros_like(owners)
    for number in range(1, count + 1):
        piece = site.pieces == number
        if (kept := piece & (homes[owners] == number)).any():
            nearest = ndimage.distance_transform_edt(
                ~kept, return_distances=False, return_indices=True
            )
            mended[piece] = owners[tuple(nearest)][piece]
        else:
            mended[piece] = np.argmax(homes == number)
    return mended
