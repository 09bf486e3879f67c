"""The planner behind `--once`: covers a region a single time, and then plans nothing."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.planner import field_window
from epc_coverage.planning.routes import Router
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.optimiser import TourOptimiser
from epc_coverage.planning.tours.schedule import Tier
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# A further tour is made for what traffic or an obstacle has left, if that is more than this share.
_NEGLIGIBLE = 0.003
_MOST_TOURS = 3
_PLAN_SEGMENTS = 20
# Times the usual annealing, since this tour is the only one.
_THOROUGHNESS = 4.5


class SingleSweepPlanner:
    """Anneals a tour of the cells that have never been swept before it drives any of it."""

    def __init__(self, site: Site, robot: RobotSpec, thoroughness: float = _THOROUGHNESS) -> None:
        self._thoroughness = thoroughness
        self._site, self._robot, self._router = site, robot, Router(site, robot)
        self._circuit: Circuit | None = None

    def assign(self, region: Region) -> None:
        self._workspace = Workspace(self._site, self._robot, region)
        self._field_cells = self._site.cell_index[field_window(self._site, self._robot, region)]
        self._circuit, self._tours_left = None, _MOST_TOURS
        self._planned: Ints = np.empty(0, int)

    def plan(self, start: Pose, levels: Floats) -> Points:
        here, unswept = np.array(start[:2]), self._unswept(levels)
        circuit = self._circuit
        if not (circuit and unswept[circuit.cells_ahead(_segments_left(circuit))].any()):
            circuit = self._circuit = self._next_circuit(here, unswept)
        if circuit is None:
            self._planned = np.empty(0, int)
            return NO_PATH
        segments = min(_PLAN_SEGMENTS, _segments_left(circuit))
        self._planned = circuit.cells_ahead(segments)
        return self._router.with_approach(here, circuit.take(segments))

    def _unswept(self, levels: Floats) -> Mask:
        """Per target. Those of the last plan are left out, since it is still being driven."""
        workspace, is_unswept = self._workspace, np.zeros(self._site.cells.size, bool)
        is_unswept[self._field_cells[(levels == 0) & (self._field_cells >= 0)]] = True
        unswept = is_unswept[workspace.cell_index[workspace.targets]]
        unswept[self._planned] = False
        return np.asarray(unswept)

    def _next_circuit(self, here: Floats, unswept: Mask) -> Circuit | None:
        workspace = self._workspace
        cells = np.zeros_like(workspace.targets)
        cells[workspace.targets] = unswept
        # Specks are what a tour leaves between its lanes, unless they are places to visit.
        places = cells & workspace.lone(workspace.targets)
        cells &= ~workspace.lone(cells) | places
        if not self._tours_left or not (places.any() or cells.sum() > _NEGLIGIBLE * unswept.size):
            return None
        self._tours_left -= 1
        optimiser = TourOptimiser(workspace, [Tier(cells, 1)])
        optimiser.anneal_for_one_lap(self._thoroughness * float(unswept.mean()))
        circuit = optimiser.circuit()
        circuit.enter(here, unswept.astype(np.float32))
        return circuit


def _segments_left(circuit: Circuit) -> int:
    return circuit.segments - circuit.progress
