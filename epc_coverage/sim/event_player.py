"""Plays a scenario's events on the simulated world."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.rasterise import polygon_cells
from epc_coverage.scenario.events import Event, NetworkFault, failed_at
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.site import Site

# An obstacle is not put down until every robot is this far from it.
_ELBOW_ROOM = 0.1


class EventPlayer:
    """Applies failures, obstacles, low batteries and network faults when they are due."""

    def __init__(self, site: Site, world: SimulatedWorld) -> None:
        self._site, self._world, self._events = site, world, site.scenario.events
        ends = (event.time + event.lasts for event in self._events)
        self._cues = sorted(
            {*(event.time for event in self._events), *ends, math.inf}, reverse=True
        )
        self._played_until = -math.inf
        self._failed: set[int] = set()
        self._placed: dict[Event, Ints] = {}
        self._waiting: dict[Event, Ints] = {}
        self.network_faults: list[NetworkFault] = []

    def play(self, now: float) -> set[int]:
        """Everything up to now. Returns the robots that are dead: failed, or with no charge."""
        if self._cues[-1] <= now + SLACK:
            self._cues = [cue for cue in self._cues if cue > now + SLACK]
            self._play_events(now)
        for event, cells in list(self._waiting.items()):
            if self._has_room_for(cells):
                self._placed[event] = self._waiting.pop(event)
                self._place_obstacles()
        charges = self._world.batteries.charges
        return self._failed | {number for number, charge in charges.items() if not charge}

    def _play_events(self, now: float) -> None:
        site, names = self._site, self._site.scenario.names
        self._failed = {names.index(name) for name in failed_at(self._events, now)}
        holding = [event for event in self._events if event.holds_at(now)]
        self.network_faults = [event.network for event in holding if event.network]
        for event in holding:
            if event.drain and event.time > self._played_until + SLACK:
                charges, number = self._world.batteries.charges, names.index(event.drain)
                charges[number] = min(charges[number], event.to or 0.0)
        self._waiting = {
            event: np.flatnonzero(polygon_cells(event.obstacle, site.grid) & site.mapped_free)
            for event in holding
            if event.obstacle and event not in self._placed
        }
        if self._placed.keys() - holding:
            self._placed = {
                event: self._placed[event] for event in holding if event in self._placed
            }
            self._place_obstacles()
        self._played_until = now

    def _has_room_for(self, cells: Ints) -> bool:
        grid = self._site.grid
        spots = grid.centres_of(cells)
        return all(
            (np.hypot(*(spots - pose[:2]).T) > robot.radius + grid.cell + _ELBOW_ROOM).all()
            for pose, robot in zip(self._world.poses, self._site.scenario.robots, strict=True)
        )

    def _place_obstacles(self) -> None:
        self._world.place_obstacles(np.concatenate([NO_CELLS, *self._placed.values()]))
