"""The envelope around what a law says in one round."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from epc_coverage.packet import Packet, blob, index

_CONTENT = "law/"


@dataclass(frozen=True)
class RoundMessage:
    """What one robot broadcasts in one round of a partition."""

    sender: int
    # Differs each time the sender's program starts.
    boot: int
    # The piece of floor that it works on; 0 while it is off duty.
    piece: int
    # Counts the times that the partition began anew, because the team changed.
    epoch: int
    # A digest of who is in the team; 0 while the sender is still finding out.
    team: int
    round: int
    # Empty when the sender only shows that it is alive.
    content: Packet
    # Rises with each message, so that a late one cannot undo what a newer one said.
    serial: int = 0
    # The obstacles that it asks the fleet to take for walls, and a digest of all that it takes so.
    closures: bytes = b""
    view: int = 0

    @cached_property
    def shape(self) -> dict[str, int | None]:
        return shape_of(self.content)

    def to_packet(self) -> Packet:
        envelope = {key: (float(getattr(self, key)),) for key in _ENVELOPE}
        content = {_CONTENT + label: value for label, value in self.content.items()}
        return {**envelope, "closures": self.closures, **content}

    @classmethod
    def from_packet(cls, packet: Packet, fleet_size: int) -> RoundMessage:
        index(packet, "sender", below=fleet_size)
        content = {k.removeprefix(_CONTENT): v for k, v in packet.items() if k.startswith(_CONTENT)}
        envelope = {key: index(packet, key) for key in _ENVELOPE}
        return cls(content=content, closures=blob(packet, "closures"), **envelope)


def shape_of(content: Packet) -> dict[str, int | None]:
    """How many numbers each label has; None for bytes. All messages of a round are alike in it."""
    return {k: None if isinstance(v, bytes) else len(v) for k, v in content.items()}


_ENVELOPE = ("sender", "boot", "piece", "epoch", "team", "round", "serial", "view")
