"""What a fleet is sized for, and the least sweeping with which any fleet could give it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from epc_coverage.coverage.error import least_sweep_rate
from epc_coverage.world.deadlines import visits_demanded
from epc_coverage.world.site import Site

# Below this, error goes with the square of the time between visits, beyond the solver's table.
_SMALL_ERROR = 1e-5


@dataclass(frozen=True)
class MaxError:
    """A coverage error that the fleet must stay under."""

    value: float
    figure: ClassVar[str] = "error"

    def __str__(self) -> str:
        return f"an error of at most {self.value:g}"

    def shortfall(self, figure: float) -> float:
        """From 0 for a perfect fleet to 1 for none."""
        return figure

    def least_sweep_rate(self, site: Site) -> float:
        """Square metres per second."""
        solved = max(self.value, _SMALL_ERROR)
        return least_sweep_rate(site, solved) * math.sqrt(solved / self.value)

    def growth(self, site: Site, reached: float) -> float:
        """About how many times larger a fleet must be that reached this figure."""
        held = MaxError(max(reached, self.value)).least_sweep_rate(site)
        return self.least_sweep_rate(site) / max(held, 1e-12)


@dataclass(frozen=True)
class OnTime:
    """A share of the deadlines that the fleet must meet."""

    value: float
    figure: ClassVar[str] = "on_time"

    def __str__(self) -> str:
        return f"at least {100 * self.value:g}% on time"

    def shortfall(self, figure: float) -> float:
        return 1 - figure

    def least_sweep_rate(self, site: Site) -> float:
        """The figure is a share of cells, so a perfect fleet gives up those with least time."""
        visits = visits_demanded(site.demand)
        visits = np.sort(visits[visits > 0])
        kept = np.clip(self.value * visits.size - np.arange(visits.size), 0, 1)
        return float(kept @ visits) * site.grid.cell**2

    def growth(self, site: Site, reached: float) -> float:
        return self.value / max(reached, 1e-12)


Target = MaxError | OnTime
