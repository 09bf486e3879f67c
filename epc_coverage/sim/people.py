"""Simulated people, who walk between random places and take care not to walk into a robot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS
from epc_coverage.errors import InputError
from epc_coverage.geometry.clearance import distance_to_segment, wall_distance_at
from epc_coverage.geometry.polygon import Corner
from epc_coverage.planning.grid_search import cheapest_cells
from epc_coverage.robot.navigation.people_tracker import PERSON_RADIUS
from epc_coverage.world.site import Site

_SPEEDS, _PAUSES_S = (0.7, 1.3), (2.0, 20.0)
# Routes are found on cells of about this size.
_COARSE_CELL = 0.15
# They keep this far from a robot and from where it is about to be, and start this far from it.
_COURTESY, _START_GAP = 0.1, 0.6
# Held up for this long, a person goes somewhere else.
_PATIENCE_S = 2.0
# Routes are too coarse for a tight gap. One who seems shut in by a robot tries to squeeze past it.
_MOST_FAILED_ROUTES = 3
_SIDESTEPS = 0.0, -0.5, 0.5, -1.0, 1.0, -1.5, 1.5


class Sweep(NamedTuple):
    """A robot's body, from where it is to where it could stop."""

    start: Corner
    end: Corner
    radius: float

    def gap(self, x: float, y: float) -> float:
        return distance_to_segment(x, y, *self.start, *self.end) - self.radius - PERSON_RADIUS


@dataclass
class _Person:
    place: Corner
    speed: float
    resting_s: float
    held_up_s: float = 0.0
    failed_routes: int = 0
    # The next point is the last.
    route: list[Corner] = field(default_factory=list)


class People:
    """Everybody on the floor. They squeeze past each other, and step over what is low."""

    def __init__(self, site: Site, building: Site, random: Random) -> None:
        self._random, self._step = random, site.scenario.step
        stride = max(round(_COARSE_CELL / site.grid.cell), 1)
        self._coarse = np.s_[stride // 2 :: stride, stride // 2 :: stride]
        x, y = site.grid.axes()
        self._x, self._y = x.ravel()[self._coarse[1]], y.ravel()[self._coarse[0]]
        self._people: list[_Person] = []
        if site.scenario.people:
            self._floor = site.floor[self._coarse]
            self.furnish(building)
            self._people = [self._somebody(site) for _ in range(site.scenario.people)]
        self.places = self._before = [person.place for person in self._people]

    def furnish(self, furnished: Site) -> None:
        self._furnished = furnished
        room = furnished.wall_distance[self._coarse].astype(float)
        # People keep to the middle of a passage.
        self._cost = np.where(room >= PERSON_RADIUS, 1 + 0.3 / np.maximum(room, 0.1) ** 2, np.inf)
        self._pieces, _ = ndimage.label(room >= PERSON_RADIUS, EIGHT_NEIGHBOURS)

    def places_before(self, seconds: float) -> list[Corner]:
        share = min(seconds / self._step, 1.0)
        pairs = zip(self.places, self._before, strict=True)
        return [(x + share * (bx - x), y + share * (by - y)) for (x, y), (bx, by) in pairs]

    def walk(self, robots: Sequence[Sweep]) -> None:
        """One step."""
        for person in self._people:
            person.resting_s -= self._step
            if person.resting_s > 0:
                continue
            if not person.route or person.held_up_s > _PATIENCE_S:
                heeded = robots if person.failed_routes < _MOST_FAILED_ROUTES else ()
                person.route, person.held_up_s = self._route(person.place, heeded), 0.0
                person.failed_routes = 0 if person.route else person.failed_routes + 1
            if person.route:
                self._stride(person, robots)
            if not person.route:
                person.resting_s = self._random.uniform(*_PAUSES_S)
        self._before, self.places = self.places, [person.place for person in self._people]

    def _somebody(self, site: Site) -> _Person:
        rows, cols = np.nonzero(self._floor & (self._pieces > 0))
        spots = np.column_stack([self._x[cols], self._y[rows]])
        for robot in site.scenario.robots:
            gaps = np.hypot(*(spots - robot.start_pose[:2]).T) - robot.radius - PERSON_RADIUS
            spots = spots[gaps > _START_GAP]
        if not len(spots):
            problem = "there is no room for a person beside the robots"
            raise InputError(site.scenario.source, "people", problem, "Write 'people: 0'.")
        x, y = spots[self._random.randrange(len(spots))].tolist()
        return _Person((x, y), self._random.uniform(*_SPEEDS), self._random.uniform(0, 5))

    def _route(self, place: Corner, robots: Sequence[Sweep]) -> list[Corner]:
        """To a random place, round the robots where they are now; empty if they bar the way."""
        row = int(np.abs(self._y - place[1]).argmin())
        col = int(np.abs(self._x - place[0]).argmin())
        piece = self._pieces[max(row - 1, 0) : row + 2, max(col - 1, 0) : col + 2].max()
        places = np.flatnonzero(self._floor & (self._pieces == piece))
        if not (piece and len(places)):
            return []
        goal, cost = np.zeros(self._cost.shape, bool), self._cost.copy()
        goal.ravel()[places[self._random.randrange(len(places))]] = True
        for (x, y), _, radius in robots:
            reach = radius + PERSON_RADIUS + _COURTESY
            rows = slice(*self._y.searchsorted([y - reach, y + reach]))
            cols = slice(*self._x.searchsorted([x - reach, x + reach]))
            cost[rows, cols][np.hypot(self._x[cols] - x, self._y[rows, None] - y) < reach] = np.inf
        cells = cheapest_cells(cost, goal, np.zeros_like(goal), row, col)[:0:-1]
        return list(zip(self._x[cells[:, 1]].tolist(), self._y[cells[:, 0]].tolist(), strict=True))

    def _stride(self, person: _Person, robots: Sequence[Sweep]) -> None:
        (x, y), route, length = person.place, person.route, person.speed * self._step
        while len(route) > 1 and math.dist(route[-1], (x, y)) < length + _COARSE_CELL:
            route.pop()
        away, heading = math.dist(route[-1], (x, y)), math.atan2(route[-1][1] - y, route[-1][0] - x)
        near = [robot for robot in robots if math.dist(robot.start, (x, y)) < 2 + length]
        for turn in _SIDESTEPS:
            stride = min(length, away) * (0.5 if turn else 1.0)
            to = x + stride * math.cos(heading + turn), y + stride * math.sin(heading + turn)
            if self._is_open(person.place, to, near):
                person.place, person.held_up_s = to, person.held_up_s + self._step if turn else 0.0
                if not turn and away <= length:
                    route.pop()
                return
        person.held_up_s += self._step

    def _is_open(self, place: Corner, to: Corner, robots: Sequence[Sweep]) -> bool:
        walls, frame = self._furnished.wall_distance, self._furnished.grid.frame
        # Shoulders turn, so a corner may be passed a little nearer.
        if wall_distance_at(walls, frame, *to) < PERSON_RADIUS - _COARSE_CELL / 3:
            return False
        return all(robot.gap(*to) >= min(_COURTESY, robot.gap(*place)) for robot in robots)
