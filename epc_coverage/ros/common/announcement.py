"""What a robot or the monitor says of the revision that it runs on."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, blob, index, number
from epc_coverage.ros.common import codec

# Beside the robots' namespaces.
MONITOR = "epc/monitor"
FETCH_SERVICE, REVISE_SERVICE = "revision", "revise"
_NAME = re.compile(r"(?!.*__)[A-Za-z][A-Za-z0-9_]{0,63}")


class Announcement(NamedTuple):
    """Any node can read it, whatever its own scenario."""

    # The namespace whose `FETCH_SERVICE` gives the revision.
    holder: str
    serial: float
    zones: int
    fleet: tuple[str, ...]
    fingerprint: int = 0

    def to_packet(self) -> Packet:
        names = {"holder": self.holder.encode(), "fleet": " ".join(self.fleet).encode()}
        return {**names, "serial": (self.serial,), "zones": (float(self.zones),)}

    @classmethod
    def from_message(cls, message: Any) -> Announcement:
        packet, fingerprint = codec.decode_from_anybody(message)
        holder, fleet = (blob(packet, key).decode(errors="replace") for key in ("holder", "fleet"))
        names = tuple(fleet.split(" "))
        if not all(map(_NAME.fullmatch, names)) or holder not in (*names, MONITOR):
            raise MalformedMessageError("it names something that is no robot")
        return cls(holder, number(packet, "serial"), index(packet, "zones"), names, fingerprint)
