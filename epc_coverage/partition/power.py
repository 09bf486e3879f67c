"""What the paper's laws share: the exchange of one iteration, and the descent of the weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.packet import numbers
from epc_coverage.partition.gradients import (
    Border,
    cost,
    find_border,
    weight_curvature,
    weight_gradient,
)
from epc_coverage.partition.lattice import Diagram, Lattice, Point
from epc_coverage.partition.law import Conversation, Outcome, Seat, gather, spread

PAPER_SPREAD = 0.05
MAX_ITERATIONS = 400
# Iterations without a tenth less spread, after which a law counts as stalled.
PATIENCE = 60
# The least and the most of Newton's step that a robot takes; its neighbours step too.
_GAINS = (0.05, 0.7)


@dataclass(frozen=True)
class Iterate:
    """The team's state in one iteration, as every robot sees it."""

    diagram: Diagram
    loads: Floats
    spread: float


GeneratorRule = Callable[[Iterate, Border], Point]


def exchange(
    seat: Seat, lattice: Lattice, generator: Point, weight: float
) -> Conversation[Iterate]:
    """Two rounds: weights and generators, then the workloads λ that they lead to."""
    heard = yield {"generator": generator, "weight": (weight,)}
    generators = tuple(numbers(packet, "generator", 2) for packet in heard)
    diagram = lattice.diagram(generators, tuple(gather(heard, "weight")))
    heard = yield {"workload": (float(lattice.workload[diagram.owner == seat.place].sum()),)}
    loads = gather(heard, "workload")
    return Iterate(diagram, loads, spread(loads / seat.dues))


def descend(
    seat: Seat,
    lattice: Lattice,
    move_generator: GeneratorRule | None = None,
    max_iterations: int = MAX_ITERATIONS,
) -> Conversation[Iterate]:
    """Descend H until the spread is the paper's or stops falling; returns the best iterate."""
    generator = lattice.entry(seat.site, seat.position)
    weight = _Weight(seat, lattice)
    best = state = yield from exchange(seat, lattice, generator, weight.value)
    first = state.diagram.owner == seat.place
    seat.offer(lambda: lattice.region(first))
    milestone, milestone_at = best.spread, 0
    for iteration in range(1, max_iterations):
        if best.spread <= PAPER_SPREAD or iteration - milestone_at > PATIENCE:
            break
        border = find_border(lattice, state.diagram, seat.place, weight.workload)
        weight.step(state, border)
        if move_generator:
            generator = move_generator(state, border)
        state = yield from exchange(seat, lattice, generator, weight.value)
        if state.spread < best.spread:
            best = state
        if state.spread < 0.9 * milestone:
            milestone, milestone_at = state.spread, iteration
    return best


def conclude(seat: Seat, lattice: Lattice, best: Iterate) -> Outcome:
    shortfall = ""
    if best.spread > PAPER_SPREAD:
        shortfall = f"stalled at a spread of {best.spread:.1%}, short of {PAPER_SPREAD:.0%}"
    return Outcome(lattice.region(best.diagram.owner == seat.place), shortfall)


class _Weight:
    """One robot's weight, by Newton's step with Nesterov's momentum.

    Newton's step scales itself to the map. The momentum is for groups of robots that meet only
    at a door: their weights must drift together, which a plain descent does very slowly.
    """

    def __init__(self, seat: Seat, lattice: Lattice) -> None:
        self._place, self._dues, self._cell = seat.place, seat.dues, lattice.grid.cell
        # A border across floor without workload must still feel which way to move.
        self.workload = np.maximum(lattice.workload, 0.05 * lattice.workload.mean())
        self.value = self._descended = 0.0
        self._gain, self._last_newton = max(_GAINS), 0.0
        self._run, self._least_excess = 0, np.inf

    def step(self, state: Iterate, border: Border) -> None:
        excess = cost(state.loads, self._dues) - cost(self._dues, self._dues)
        if excess > 1.3 * self._least_excess:
            # Every robot sees the same rise of H, so all drop their momentum together.
            self._run, self._least_excess = 0, excess
        self._least_excess = min(self._least_excess, excess)
        momentum = self._run / (self._run + 2)
        self._run += 1
        if border.nodes.size:
            descended = self.value + self._newton_step(state, border)
            self.value = descended + momentum * (descended - self._descended)
            self._descended = descended
        elif self._place not in state.diagram.owner:
            self.value = self._descended = self._weight_that_wins_a_node(state.diagram)

    def _newton_step(self, state: Iterate, border: Border) -> float:
        terms = border, self._place, state.loads, self._dues
        newton = -weight_gradient(*terms) / weight_curvature(*terms)
        # The curvature cannot foresee a whole room changing hands at a door; overshoot shows it.
        overshot = newton * self._last_newton < 0
        self._gain = float(np.clip(self._gain * (0.7 if overshot else 1.2), *_GAINS))
        self._last_newton = newton
        return self._gain * newton

    def _weight_that_wins_a_node(self, diagram: Diagram) -> float:
        lacking = diagram.distances[self._place] ** 2 - diagram.least_power
        return float(lacking.min()) + (2 * self._cell) ** 2
