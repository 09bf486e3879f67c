"""Which simulated bodies touch what."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.polygon import Corner
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.ground_truth import PERSON, WALL, Contact
from epc_coverage.robot.navigation.people_tracker import PERSON_RADIUS
from epc_coverage.world.site import Site

# A start may be typed to lie against a wall.
_ROUNDING = 1e-6


def find_contacts(
    furnished: Site, poses: Sequence[Pose], people: Sequence[Corner]
) -> list[Contact]:
    """Two robots that touch have a contact each."""
    robots, frame, contacts = furnished.scenario.robots, furnished.grid.frame, []
    for n, (x, y, _) in enumerate(poses):
        radius = robots[n].radius - _ROUNDING
        if clearance(furnished.wall_distance, frame, x, y, x, y, radius) < radius:
            contacts.append(Contact(n, WALL, *_nearest_wall(furnished, x, y, radius)))
        for person in people:
            if math.dist(person, (x, y)) < radius + PERSON_RADIUS:
                contacts.append(Contact(n, PERSON, *person))
    for (one, a), (other, b) in itertools.combinations(enumerate(poses), 2):
        if math.hypot(a.x - b.x, a.y - b.y) < robots[one].radius + robots[other].radius - _ROUNDING:
            contacts.append(Contact(one, robots[other].name, b.x, b.y))
            contacts.append(Contact(other, robots[one].name, a.x, a.y))
    return contacts


def _nearest_wall(site: Site, x: float, y: float, reach: float) -> Corner:
    window = site.grid.window_around(x, y, reach + site.grid.cell)
    # The padding is the wall outside the image.
    rows, cols = np.nonzero(~np.pad(site.free[window], 1))
    walls = site.grid.crop(window).centres(rows - 1, cols - 1)
    wall_x, wall_y = walls[np.hypot(*(walls - (x, y)).T).argmin()].tolist()
    return wall_x, wall_y
