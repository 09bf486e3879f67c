"""The speed that the zones allow a robot at each place, with room to brake before them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import speed_limits

# In m/s², which any base manages; and how late a command may take effect, beyond a step.
_BRAKING, _DELAY_S = 0.3, 0.3


def allowed_speeds(site: Site, radius: float, speed: float) -> Floats | None:
    """Per cell of a robot's centre, so that no part of its body is too fast in a zone."""
    limits = speed_limits(site.scenario.zones, site.grid)
    if limits is None:
        return None
    allowed = np.full(limits.shape, np.inf, np.float32)
    ahead = radius + site.grid.cell + speed * (site.scenario.step + _DELAY_S)
    for limit in np.unique(limits[limits < speed]):
        way = ndimage.distance_transform_edt(limits > limit) * site.grid.cell - ahead
        np.minimum(allowed, np.sqrt(limit**2 + 2 * _BRAKING * way.clip(0)), out=allowed)
    return allowed
