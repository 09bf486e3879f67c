"""The SDF of a site: its walls and its robots, with the map's frame as the world's."""

from __future__ import annotations

import jinja2
import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Mask
from epc_coverage.scenario.map_file import read_map
from epc_coverage.sim.gazebo.walls import wall_boxes
from epc_coverage.world.site import Site

_TURTLEBOT_HEIGHT = 0.42
# A URG-04LX's. The lidars of the other models have 360 to 1,080.
_BEAMS = 683
# Bodies and walls reach at least this far above the highest lidar, so that all see them.
_BODY_ABOVE_LIDAR, _WALL_ABOVE_BODY = 0.1, 0.2


def world_sdf(site: Site) -> str:
    """Every robot of the site must have its start."""
    scenario = site.scenario
    highest_lidar = max(robot.lidar_mount.z for robot in scenario.robots)
    body_height = max(_TURTLEBOT_HEIGHT, highest_lidar + _BODY_ABOVE_LIDAR)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: round(value, 9) if isinstance(value, float) else value,
    )
    return templates.get_template("world.sdf.j2").render(
        grid=site.grid,
        walls=wall_boxes(site.grid, _open_space(site)),
        wall_height=body_height + _WALL_ABOVE_BODY,
        robots=scenario.robots,
        body_height=body_height,
        beams=_BEAMS,
    )


def _open_space(site: Site) -> Mask:
    """The free cells that are joined to the floor. Sealed pockets would only cost boxes."""
    # Not `site.free`: a keep-out is a rule, which stops neither a body nor a beam.
    spaces, _ = ndimage.label(read_map(site.scenario.map, site.scenario.grey_is_free).free)
    return np.isin(spaces, np.unique(spaces[site.floor & (spaces > 0)]))
