"""Labelled numbers: what robots say to each other, whatever carries it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

from epc_coverage.errors import MalformedMessageError

Packet = Mapping[str, tuple[float, ...] | bytes]


def numbers(packet: Packet, label: str, count: int) -> tuple[float, ...]:
    value = packet.get(label)
    if not isinstance(value, tuple) or len(value) != count:
        raise MalformedMessageError(f"'{label}' should hold {count} numbers")
    return value


def number(packet: Packet, label: str) -> float:
    return numbers(packet, label, 1)[0]


def index(packet: Packet, label: str, below: int = 2**53) -> int:
    value = number(packet, label)
    if not 0 <= value < below or value != int(value):
        raise MalformedMessageError(f"'{label}' should be a whole number below {below}")
    return int(value)


def indices(packet: Packet, label: str, below: int) -> tuple[int, ...]:
    value = packet.get(label)
    if not isinstance(value, tuple) or not all(0 <= k < below and k == int(k) for k in value):
        raise MalformedMessageError(f"'{label}' should hold whole numbers below {below}")
    return tuple(map(int, value))


def blob(packet: Packet, label: str) -> bytes:
    value = packet.get(label)
    if not isinstance(value, bytes):
        raise MalformedMessageError(f"'{label}' should hold bytes")
    return value


def digest_of(content: object) -> int:
    """Above 0, and small enough for a float."""
    return 1 + int.from_bytes(hashlib.sha256(repr(content).encode()).digest()[:6], "big")
