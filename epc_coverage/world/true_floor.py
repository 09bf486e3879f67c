"""The floor that simulated robots really stand on, which may differ from their map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epc_coverage.arrays import Mask
from epc_coverage.errors import InputError
from epc_coverage.scenario.map_file import read_map
from epc_coverage.world.cell_classes import wall_distances
from epc_coverage.world.obstruction import with_obstacles, without_keepouts
from epc_coverage.world.site import Site


def true_free(site: Site) -> Mask:
    scenario = site.scenario
    if scenario.conditions.true_map is None:
        return site.untrimmed_free
    occupancy = read_map(scenario.conditions.true_map, scenario.grey_is_free)
    if occupancy.grid != site.grid:
        problem = "differs from the map in its size, origin or resolution"
        cure = "Edit a copy of the map's image, and keep the rest of its YAML."
        raise InputError(scenario.source, "conditions.true_map", problem, cure)
    return occupancy.free


def true_building(site: Site) -> Site:
    """With the walls that a body can touch. A keep-out is only a rule, and so is trimming."""
    building = site.derived(without_keepouts) if site.has_keepouts else site
    if site.scenario.conditions.true_map is None:
        if site.trimmed:
            return with_obstacles(building, np.flatnonzero(site.trimmed.specks))
        return building
    free = true_free(site)
    wall_distance = wall_distances(free, site.grid.cell).astype(np.float32)
    return replace(building, free=free, mapped_free=free, wall_distance=wall_distance)
