"""Holds another package's law to the protocol, so that its faults are told as its own.

The agent drops a message that does not fit its round, and would wait for ever. So whatever the
law says travels under one label, and is compared here. One more round checks the regions.
"""

from __future__ import annotations

import functools
import json
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, blob
from epc_coverage.partition.law import Conversation, Heard, Law, Outcome, Seat
from epc_coverage.registry import Plugin
from epc_coverage.world.region import Region

MOST_ROUNDS = 10_000
_IN_STEP = "Every robot must yield the same labels in a round, and return in the same round."


def guarded(plugin: Plugin, law: Law) -> Law:
    return functools.partial(_run, plugin, law)


def _run(plugin: Plugin, law: Law, seat: Seat) -> Conversation[Outcome]:
    with plugin.blamed("starting"):
        conversation = law(seat)
    if not isinstance(conversation, Generator):
        raise plugin.fault("is not a generator function", "Let it yield at least once.")
    heard: Any = None
    for number in range(1, MOST_ROUNDS + 1):
        with plugin.blamed(f"computing round {number}"):
            finished, said = _resume(conversation, heard)
        if finished:
            region = _checked_region(plugin, seat, said)
            envelopes = yield {"said": b"", "region": region.to_bytes()}
        else:
            envelopes = yield {"said": _encoded(plugin, said), "region": b""}
        heard = [_decoded(blob(envelope, "said")) for envelope in envelopes]
        if len({None if packet is None else frozenset(packet) for packet in heard}) > 1:
            raise plugin.fault(f"its robots are out of step in round {number}", _IN_STEP)
        if finished:
            _check_tiling(plugin, seat, envelopes)
            return Outcome(region, str(said.shortfall))
    raise plugin.fault(f"has not ended after {MOST_ROUNDS:,} rounds", "Limit its iterations.")


def _resume(conversation: Conversation[Outcome], heard: Heard) -> tuple[bool, Any]:
    try:
        return False, conversation.send(heard)
    except StopIteration as stop:
        return True, stop.value


def _encoded(plugin: Plugin, packet: object) -> bytes:
    cure = "Yield a dict whose keys are text, and whose values are finite numbers or bytes."
    if not (isinstance(packet, Mapping) and all(isinstance(label, str) for label in packet)):
        raise plugin.fault(f"yielded a {type(packet).__name__} that is no packet", cure)
    plain: dict[str, object] = {}
    for label, value in packet.items():
        if isinstance(value, bytes):
            plain[label] = value.hex()
            continue
        try:
            plain[label] = np.asarray_chkfinite(value, float).ravel().tolist()
        except (TypeError, ValueError, OverflowError):
            problem = f"yielded NaN, or something else that is no number, as {label!r}"
            raise plugin.fault(problem, cure) from None
    return json.dumps(plain).encode()


def _decoded(data: bytes) -> Packet | None:
    """None from a robot that has finished."""
    if not data:
        return None
    try:
        return {
            label: bytes.fromhex(value) if isinstance(value, str) else tuple(map(float, value))
            for label, value in json.loads(data).items()
        }
    except (AttributeError, TypeError, ValueError, OverflowError, RecursionError):
        raise MalformedMessageError("a law's packet is unreadable") from None


def _checked_region(plugin: Plugin, seat: Seat, outcome: object) -> Region:
    cure = "Return Outcome(Region.of(mask)), with a boolean mask of the map's shape."
    if not (isinstance(outcome, Outcome) and isinstance(outcome.region, Region)):
        raise plugin.fault(f"returned a {type(outcome).__name__} that holds no Region", cure)
    region = outcome.region
    piece = seat.site.pieces[region.window] == seat.piece
    if np.shape(region.mask) != piece.shape or np.asarray(region.mask).dtype != bool:
        raise plugin.fault("returned a region that is not a boolean mask within the map", cure)
    if (region.mask & ~piece).any():
        cure = "Keep to the cells where site.pieces == seat.piece."
        raise plugin.fault("returned a region that leaves its piece of floor", cure)
    return region


def _check_tiling(plugin: Plugin, seat: Seat, envelopes: Heard) -> None:
    site = seat.site
    owners = np.zeros(site.grid.shape, np.uint8)
    for envelope in envelopes:
        region = Region.from_bytes(blob(envelope, "region"), site)
        owners[region.window] += region.mask
    unowned = (site.pieces == seat.piece) & (owners == 0)
    for cells, how_many in ((unowned, "no robot"), (owners > 1, "several robots")):
        if cells.any():
            problem = f"gives {site.grid.extent_of(cells)} to {how_many}"
            raise plugin.fault(problem, "Give each floor cell to exactly one robot of the team.")
