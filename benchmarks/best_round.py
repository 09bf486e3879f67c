"""The shortest round through some places, solved exactly, to judge a patrol by."""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from epc_coverage.arrays import Points
from epc_coverage.geometry.geodesic import geodesic_distance
from epc_coverage.world.site import Site


def shortest_round(site: Site, places: Points) -> float:
    """Metres along the floor: an integer program, with each subtour forbidden as it turns up."""
    cells, count = site.grid.cells_at(places), len(places)
    metres = np.array([geodesic_distance(site.grid, site.floor, x, y)[cells] for x, y in places])
    one, other = np.triu_indices(count, 1)
    numbers = np.arange(count)[:, None]
    rules = [LinearConstraint((one == numbers) | (other == numbers), 2, 2)]
    while True:
        best = milp(metres[one, other], constraints=rules, integrality=1, bounds=Bounds(0, 1))
        used = best.x > 0.5
        legs = coo_matrix((np.ones(count), (one[used], other[used])), (count, count))
        loops, loop_of = connected_components(legs, directed=False)
        if loops == 1:
            return float(best.fun)
        inside = loop_of == np.arange(loops)[:, None]
        rules.append(LinearConstraint(inside[:, one] != inside[:, other], 2))
