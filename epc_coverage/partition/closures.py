"""The floor as a fleet shares it out while doors are closed.

Robots announce the obstacles that cut their regions, and all take the union for walls.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.packet import digest_of
from epc_coverage.world.obstruction import with_obstacles
from epc_coverage.world.site import Site

# Enough for several doors, and small enough to go with every message.
MOST_CLOSED_CELLS = 600


def encode_cells(cells: Ints) -> bytes:
    return np.unique(cells).astype("<u4").tobytes()


def decode_cells(data: bytes) -> Ints:
    return np.frombuffer(data, "<u4").astype(np.int64)


def fits(data: bytes, site: Site) -> bool:
    """Whether some bytes are cells of this site."""
    return len(data) % 4 == 0 and bool((decode_cells(data) < site.free.size).all())


@dataclass(frozen=True)
class EffectiveMap:
    """The site with every robot's closures taken for walls."""

    site: Site
    closures: tuple[bytes, ...] = ()
    digest: int = 0


@lru_cache(maxsize=8)
def effective_map_of(site: Site, closures: tuple[bytes, ...]) -> EffectiveMap:
    closed = with_obstacles(site, decode_cells(b"".join(closures)))
    if not closures:
        return EffectiveMap(site)
    return EffectiveMap(closed if closed.floor.any() else site, closures, digest_of(closures))
