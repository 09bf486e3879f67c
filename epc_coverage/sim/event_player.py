"""Plays a scenario's events on the simulated world."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.clearance import wall_distance_at
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.rasterise import overlapped_cells, polygon_cells
from epc_coverage.robot.navigation.people_tracker import PERSON_RADIUS
from epc_coverage.scenario.events import Event, NetworkFault, failed_at
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.site import Site

# Nothing is put down until every robot and person is this far from it.
_ELBOW_ROOM = 0.1
# How long the wheels of a carried robot hang.
CARRY_S = 2.0


class EventPlayer:
    """Applies each event when it is due, or as soon afterwards as there is room for it."""

    def __init__(self, site: Site, world: SimulatedWorld) -> None:
        self._site, self._world, self._events = site, world, site.scenario.events
        self._number = site.scenario.names.index
        ends = (event.time + event.lasts for event in self._events)
        self._cues = sorted(
            {*(event.time for event in self._events), *ends, math.inf}, reverse=True
        )
        self._played_until = -math.inf
        self._failed: set[int] = set()
        self._placed: dict[Event, Ints] = {}
        self._waiting: dict[Event, Ints] = {}
        # Carries and locates, in order, so that no robot is located before it has been carried.
        self._errands: list[Event] = []
        self._set_down_at: dict[int, float] = {}
        self.network_faults: list[NetworkFault] = []
        # The robots that an operator gives their true pose in this step.
        self.located: list[int] = []
        # The orders and commands that an operator gives in this step.
        self.given: list[Event] = []

    def play(self, now: float) -> set[int]:
        """Everything up to now. Returns the robots that are dead: failed, or with no charge."""
        self.given = []
        if self._cues[-1] <= now + SLACK:
            self._cues = [cue for cue in self._cues if cue > now + SLACK]
            self._play_events(now)
        for event, cells in list(self._waiting.items()):
            if self._has_room(self._site.grid.centres_of(cells), self._site.grid.cell):
                self._placed[event] = self._waiting.pop(event)
                self._furnish()
        if self._errands or self._set_down_at or self.located:
            self._run_errands(now)
        charges = self._world.batteries.charges
        return self._failed | {number for number, charge in charges.items() if not charge}

    def _play_events(self, now: float) -> None:
        world, number = self._world, self._number
        self._failed = {number(name) for name in failed_at(self._events, now)}
        holding = [event for event in self._events if event.holds_at(now)]
        self.network_faults = [event.network for event in holding if event.network]
        world.wedged = {number(event.wedge) for event in holding if event.wedge}
        world.blind = {number(event.blind) for event in holding if event.blind}
        new = [event for event in holding if event.time > self._played_until + SLACK]
        for event in sorted(new, key=lambda event: event.time):
            if event.drain:
                charges = world.batteries.charges
                charges[number(event.drain)] = min(charges[number(event.drain)], event.charge)
            elif event.carry or event.locate:
                self._errands.append(event)
            elif event.order or event.command:
                self.given.append(event)
        self._waiting = {
            event: self._cells_of(event)
            for event in holding
            if (event.obstacle or event.drop) and event not in self._placed
        }
        if self._placed.keys() - holding:
            self._placed = {
                event: self._placed[event] for event in holding if event in self._placed
            }
            self._furnish()
        self._played_until = now

    def _cells_of(self, event: Event) -> Ints:
        rasterise = overlapped_cells if event.drop or event.low else polygon_cells
        cells = rasterise(event.obstacle or event.drop or (), self._site.grid)
        return np.flatnonzero(cells & self._world.building.free)

    def _run_errands(self, now: float) -> None:
        self._set_down_at = {n: at for n, at in self._set_down_at.items() if at > now + SLACK}
        self.located, busy, left = [], set(self._set_down_at), []
        for event in self._errands:
            number = self._number(event.carry or event.locate or "")
            if number in busy or (event.carry and not self._can_carry(number, event)):
                left.append(event)
                busy.add(number)
            elif event.carry:
                self._world.carry(number, event.destination)
                self._set_down_at[number] = now + CARRY_S
                busy.add(number)
            else:
                self.located.append(number)
        self._errands, self._world.lifted = left, set(self._set_down_at)

    def _can_carry(self, number: int, event: Event) -> bool:
        furnished, (x, y, _) = self._world.furnished, event.destination
        radius, spot = self._site.scenario.robots[number].radius, np.array([(x, y)])
        placed = self._site.grid.centres_of(self._cells(lambda _: True))
        is_taken = (np.hypot(*(placed - spot).T) < radius + furnished.grid.cell).any()
        is_free = wall_distance_at(furnished.wall_distance, furnished.grid.frame, x, y) > 0
        return is_free and not is_taken and self._has_room(spot, radius, but=number)

    def _has_room(self, spots: Points, reach: float, but: int | None = None) -> bool:
        """For something within `reach` of the spots, which no robot could help driving into."""
        world, conditions = self._world, self._world.conditions
        bodies = [(place, PERSON_RADIUS) for place in world.people.places]
        for n, robot in enumerate(self._site.scenario.robots):
            speed = abs(world.bases[n].velocity.linear)
            late = 0.0 if conditions.is_ideal else world.step + conditions.scan_delay
            stopping = speed * (late + conditions.command_delay + speed / conditions.acceleration)
            if n != but:
                bodies.append((world.poses[n][:2], robot.radius + stopping))
        return all(
            (np.hypot(*(spots - place).T) > radius + reach + _ELBOW_ROOM).all()
            for place, radius in bodies
        )

    def _cells(self, is_wanted: Callable[[Event], object]) -> Ints:
        return np.concatenate([NO_CELLS, *(c for e, c in self._placed.items() if is_wanted(e))])

    def _furnish(self) -> None:
        self._world.place_obstacles(self._cells(lambda event: event.obstacle and not event.low))
        low, drops = self._cells(lambda event: event.low), self._cells(lambda event: event.drop)
        self._world.place_hazards(low, drops)
