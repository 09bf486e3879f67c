"""The one codec for packets: a `Float64MultiArray` whose layout labels each run of numbers.

The first run is `epc`: the format's version, and the fingerprint of the sender's site. Bytes
travel six to a number, which a float holds exactly; their `stride` is 1 + their length.
"""

from __future__ import annotations

import math
from array import array

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.world.site import LASTING_FINGERPRINT

WIRE_VERSION = 1
_HEADER = "epc"
_BYTES_PER_NUMBER = 6


def encode(packet: Packet, fingerprint: int) -> Float64MultiArray:
    message, data = Float64MultiArray(), array("d")
    for label, value in {_HEADER: (WIRE_VERSION, fingerprint), **packet}.items():
        run, stride = (_pack(value), 1 + len(value)) if isinstance(value, bytes) else (value, 0)
        message.layout.dim.append(MultiArrayDimension(label=label, size=len(run), stride=stride))
        data.extend(run)
    message.data = data
    return message


def decode(message: Float64MultiArray, fingerprint: int) -> Packet:
    """Only from a sender on exactly this site."""
    packet, senders = decode_any_revision(message, fingerprint)
    if senders != fingerprint:
        raise MalformedMessageError(
            "its sender has another workload: other zones, demands or margin"
        )
    return packet


def decode_any_revision(message: Float64MultiArray, *fingerprints: int) -> tuple[Packet, int]:
    """From a sender with the map, fleet and law of any of them. Also returns its fingerprint."""
    packet, senders = decode_from_anybody(message)
    if not any(is_on_same_map(senders, fingerprint) for fingerprint in fingerprints):
        raise MalformedMessageError("its sender has another map, fleet or law")
    return packet, senders


def is_on_same_map(one: int, other: int) -> bool:
    return not (one ^ other) & LASTING_FINGERPRINT


def decode_from_anybody(message: Float64MultiArray) -> tuple[Packet, int]:
    data, runs = message.data, message.layout.dim
    if sum(run.size for run in runs) != len(data) or not math.isfinite(sum(data)):
        raise MalformedMessageError("its numbers do not fit its layout, or are not finite")
    packet: dict[str, tuple[float, ...] | bytes] = {}
    start = 0
    for run in runs:
        numbers = tuple(data[start : start + run.size])
        packet[run.label] = _unpack(numbers, run.stride - 1) if run.stride else numbers
        start += run.size
    header = packet.pop(_HEADER, ())
    if header[:1] != (WIRE_VERSION,) or len(header) != 2:
        raise MalformedMessageError("it is not in a format that this release reads")
    return packet, int(header[1])


def _pack(content: bytes) -> tuple[float, ...]:
    padded = content + bytes(-len(content) % _BYTES_PER_NUMBER)
    words = np.zeros((len(padded) // _BYTES_PER_NUMBER, 8), np.uint8)
    words[:, :_BYTES_PER_NUMBER] = np.frombuffer(padded, np.uint8).reshape(-1, _BYTES_PER_NUMBER)
    return tuple(words.view("<u8").ravel().astype(float).tolist())


def _unpack(numbers: tuple[float, ...], length: int) -> bytes:
    in_range = all(0 <= number < 256**_BYTES_PER_NUMBER for number in numbers)
    if not in_range or len(numbers) != math.ceil(length / _BYTES_PER_NUMBER):
        raise MalformedMessageError("its bytes are damaged")
    words = np.array(numbers, float).astype("<u8").view(np.uint8).reshape(-1, 8)
    return words[:, :_BYTES_PER_NUMBER].tobytes()[:length]
