"""The flat cells that a robot keeps clear of, on their way from its follower to other nodes."""

from __future__ import annotations

from epc_coverage.arrays import Ints
from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, blob
from epc_coverage.partition.closures import decode_cells, encode_cells, fits
from epc_coverage.world.site import Site


def obstacles_to_packet(cells: Ints) -> Packet:
    return {"cells": encode_cells(cells)}


def obstacles_from_packet(packet: Packet, site: Site) -> Ints:
    if not fits(blob(packet, "cells"), site):
        raise MalformedMessageError("it names cells that the map does not have")
    return decode_cells(blob(packet, "cells"))
