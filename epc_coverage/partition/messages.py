"""The envelope around what a law says in one round."""

from __future__ import annotations

from dataclasses import dataclass

from epc_coverage.packet import Packet, index

_CONTENT = "law/"


@dataclass(frozen=True)
class RoundMessage:
    sender: int
    # Differs each time the sender's program starts.
    boot: int
    piece: int
    # Counts the times that the partition began anew, because the team changed.
    epoch: int
    # A digest of who is in the team; 0 while the sender is still finding out.
    team: int
    round: int
    # Empty when the sender only shows that it is alive.
    content: Packet

    def to_packet(self) -> Packet:
        envelope = {key: (float(getattr(self, key)),) for key in _ENVELOPE}
        return envelope | {_CONTENT + label: value for label, value in self.content.items()}

    @classmethod
    def from_packet(cls, packet: Packet, fleet_size: int) -> RoundMessage:
        index(packet, "sender", below=fleet_size)
        content = {k.removeprefix(_CONTENT): v for k, v in packet.items() if k.startswith(_CONTENT)}
        return cls(content=content, **{key: index(packet, key) for key in _ENVELOPE})


_ENVELOPE = ("sender", "boot", "piece", "epoch", "team", "round")
