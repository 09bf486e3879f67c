"""The flat cells that a robot keeps clear of, on their way from its follower to other nodes."""

from __future__ import annotations

from epc_coverage.arrays import Ints
from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, blob
from epc_coverage.partition.closures import decode_cells, encode_cells, fits
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.site import Site


def obstacle_packet(cells: Ints) -> Packet:
    return {"cells": encode_cells(cells)}


class ObstacleFeed:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.cells = NO_CELLS

    def receive(self, packet: Packet) -> None:
        if not fits(blob(packet, "cells"), self._site):
            raise MalformedMessageError("it names cells that the map does not have")
        self.cells = decode_cells(blob(packet, "cells"))
