"""One robot's share of the floor."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epc_coverage.arrays import Ints, Mask, Window
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.geometry.resampling import resampled

if TYPE_CHECKING:
    from epc_coverage.world.site import Site


@dataclass(frozen=True, eq=False)
class Region:
    """Some of `Site.shared_out`, held as a mask over their bounding window."""

    window: Window
    mask: Mask

    @classmethod
    def of(cls, cells: Mask, corner: tuple[int, int] = (0, 0)) -> Region:
        """From a mask whose first cell lies at the map's (row, col) `corner`."""
        rows, cols = bounding_window(cells)
        if rows.start == rows.stop:
            corner = (0, 0)
        window = (
            slice(rows.start + corner[0], rows.stop + corner[0]),
            slice(cols.start + corner[1], cols.stop + corner[1]),
        )
        return cls(window, cells[rows, cols].copy())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Region)
            and self.window == other.window
            and np.array_equal(self.mask, other.mask)
        )

    __hash__ = None  # type: ignore[assignment]

    def cells(self) -> tuple[Ints, Ints]:
        rows, cols = np.nonzero(self.mask)
        return rows + self.window[0].start, cols + self.window[1].start

    def on_map(self, shape: tuple[int, int]) -> Mask:
        cells = np.zeros(shape, bool)
        cells[self.window] = self.mask
        return cells

    def to_bytes(self) -> bytes:
        """Row, column, height and width, then each row's difference from the last, deflated."""
        rows, cols = self.window
        header = np.array([rows.start, cols.start, *self.mask.shape], "<u4")
        changes = self.mask.copy()
        changes[1:] ^= self.mask[:-1]
        return header.tobytes() + zlib.compress(np.packbits(changes).tobytes())

    @classmethod
    def from_bytes(cls, data: bytes, site: Site) -> Region:
        try:
            row, col, height, width = map(int, np.frombuffer(data[:16], "<u4"))
            if row + height > site.grid.shape[0] or col + width > site.grid.shape[1]:
                raise ValueError("it lies outside the map")
            stream = zlib.decompressobj()
            packed = stream.decompress(data[16:], height * width // 8 + 2)
            # The checksum is tested only at the stream's end.
            if len(packed) != (height * width + 7) // 8 or not stream.eof or stream.unused_data:
                raise ValueError("its size is wrong")
        except (ValueError, zlib.error) as error:
            raise MalformedMessageError(f"unreadable region: {error}") from None
        changes = np.unpackbits(np.frombuffer(packed, np.uint8), count=height * width)
        mask = np.bitwise_xor.accumulate(changes.reshape(height, width)).view(bool)
        window = slice(row, row + height), slice(col, col + width)
        if (mask & ~site.shared_out[window]).any():
            raise MalformedMessageError("a region holds cells that are not floor")
        return cls(window, mask)


def owner_image(site: Site, regions: Sequence[Region | None]) -> Ints:
    """Each coverable cell's owner, by its place in the robot list from 1; 0 elsewhere."""
    on_floor = np.zeros(site.grid.shape, np.uint8)
    for place, region in enumerate(regions, 1):
        if region is not None:
            on_floor[region.window][region.mask] = place
    owners = np.zeros(site.grid.shape, np.uint8)
    owners.ravel()[site.cells] = on_floor.ravel()[site.cells if site.floors else site.anchors]
    return owners


def on_floor(cells: Mask, site: Site) -> Region | None:
    """What new keep-outs have left of a region."""
    left = cells & site.shared_out
    return Region.of(left) if left.any() else None


def carried_over(region: Region | None, earlier: Site, site: Site) -> Region | None:
    """What is left of a region on another revision of its site."""
    if region is None or earlier.opened is site.opened:
        return region
    return on_floor(
        resampled(region.on_map(earlier.grid.shape), earlier.grid, site.grid, False), site
    )
