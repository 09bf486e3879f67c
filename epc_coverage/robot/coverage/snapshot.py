"""A whole field as one line of text, for an onlooker that has started later than the fleet."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.coverage.field import CoverageField
from epc_coverage.errors import MalformedMessageError
from epc_coverage.world.site import Site

_FORMAT_VERSION = 1


def pack_field(site: Site, levels: Floats, ages: Floats) -> str:
    """Of what `CoverageField.export` gives. Whole seconds compress well."""
    numbers = np.array([levels, np.round(ages)], "<f4")
    return _header(site) + base64.b64encode(zlib.compress(numbers.tobytes(), 1)).decode()


def merge_field(site: Site, field: CoverageField, packed: str, now: float) -> None:
    """Takes the cells of which the sender knows a later visit."""
    if not packed.startswith(_header(site)):
        raise MalformedMessageError("its field is of another revision")
    try:
        content = base64.b64decode(packed.removeprefix(_header(site)), validate=True)
        numbers = zlib.decompressobj().decompress(content, 8 * site.cells.size)
        levels, ages = np.frombuffer(numbers, "<f4").reshape(2, site.cells.size).astype(float)
    except (ValueError, zlib.error):
        raise MalformedMessageError("its field is unreadable") from None
    is_sound = (ages >= 0) & (levels >= 0) & np.isfinite(levels)
    later = np.flatnonzero(is_sound & (now - ages > field.swept_at))
    field.restore(later, levels[later], ages[later], now)


def _header(site: Site) -> str:
    return f"{_FORMAT_VERSION} {site.opened.fingerprint:x} "
