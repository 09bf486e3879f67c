"""The floor as a fleet shares it out while doors are closed.

Robots announce the obstacles that cut their regions, and all take the union for walls. The law
runs on what is left. The floor under those walls, and any that nobody can reach, then goes to the
nearest region, so that every cell keeps an owner who will try it again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.geometry.geodesic import nearest_of
from epc_coverage.packet import digest_of
from epc_coverage.world.obstruction import with_obstacles
from epc_coverage.world.region import Region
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


@lru_cache(maxsize=2)
def effective_map_of(site: Site, closures: tuple[bytes, ...]) -> EffectiveMap:
    closed = with_obstacles(site, decode_cells(b"".join(closures)))
    if not closures:
        return EffectiveMap(site)
    return EffectiveMap(closed if closed.floor.any() else site, closures, digest_of(closures))


@dataclass(frozen=True)
class Layout:
    """The floor that a law splits, and who inherits the cells that closures hide."""

    # What the law is to split.
    site: Site
    # Per cell of the open floor, the flat cell whose owner it shares, or -1. None: its own.
    heirs: Ints | None = None

    def widened(self, region: Region) -> Region:
        if self.heirs is None:
            return region
        own = region.on_map(self.site.grid.shape).ravel()
        return Region.of(own[self.heirs] & (self.heirs >= 0))


@lru_cache(maxsize=2)
def layout_of(site: Site, view: EffectiveMap, manned: tuple[int, ...]) -> Layout:
    """`manned` are the pieces of the view's floor on which robots work."""
    if view.site is site:
        return Layout(site)
    heirs = nearest_of(np.isin(view.site.pieces, manned), through=site.floor)
    # What lies beside an obstacle is still work. What lies in a closed room is nobody's.
    inherited = heirs.ravel()[site.anchors]
    beside = ~view.site.floor.ravel()[site.anchors] & (inherited >= 0)
    return Layout(replace(view.site, anchors=np.where(beside, inherited, site.anchors)), heirs)
