"""Lets a team take up a partition that it has had before, so that a break redraws nothing.

Robots that charge in turn form teams of the same few sizes again and again. If one of them
remembers the regions of such a team, they are dealt out so that each robot keeps what it can. One
that returns from its dock then takes over the region of the one that leaves, and its tour.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from scipy.optimize import linear_sum_assignment

from epc_coverage.packet import blob, numbers
from epc_coverage.partition.law import Conversation, Law, Outcome, Seat, gather
from epc_coverage.world.region import Region

_MOST_REMEMBERED = 32
# Keeping all of its region is worth this many metres of way to a robot.
_KEEPING_M = 1000.0


class PartitionMemory:
    """One robot's earlier partitions, each as its regions in the order of the robots' shares."""

    def __init__(self) -> None:
        self._known: dict[Hashable, list[bytes]] = {}

    def recall_or_run(self, law: Law, seat: Seat, worked: Region | None) -> Conversation[Outcome]:
        """`worked` is the part of the seat's floor in which the robot has lately worked."""
        shares = np.array([seat.site.scenario.robots[robot].share for robot in seat.team])
        order = np.argsort(shares, kind="stable")
        key = seat.site, seat.piece, tuple(shares[order].tolist())
        heard = yield {"remembers": (float(key in self._known),)}
        if not (remembers := gather(heard, "remembers")).any():
            outcome = yield from law(seat)
            heard = yield {"region": outcome.region.to_bytes()}
            self._keep(key, [blob(heard[place], "region") for place in order])
            return outcome
        teller, labels = int(remembers.argmax()), [f"region {k}" for k in range(len(shares))]
        told = self._known[key] if seat.place == teller else [b""] * len(labels)
        heard = yield dict(zip(labels, told, strict=True))
        packed = [blob(heard[teller], label) for label in labels]
        regions = [Region.from_bytes(each, seat.site) for each in packed]
        self._keep(key, packed)
        heard = yield {"costs": tuple(_cost(seat, worked, region) for region in regions)}
        costs = np.array([numbers(packet, "costs", len(regions)) for packet in heard])
        costs[shares[:, None] != shares[order]] = np.inf
        return Outcome(regions[linear_sum_assignment(costs)[1][seat.place]])

    def _keep(self, key: Hashable, regions: list[bytes]) -> None:
        self._known.pop(key, None)
        self._known[key] = regions
        if len(self._known) > _MOST_REMEMBERED:
            del self._known[next(iter(self._known))]


def _cost(seat: Seat, worked: Region | None, region: Region) -> float:
    """Of taking a region, in whole metres, so that all robots add up the same."""
    if not region.mask.any():
        return 0.0
    way = np.hypot(*(seat.site.grid.centres(*region.cells()) - seat.position).T).min()
    kept = worked.on_map(seat.site.grid.shape)[region.window][region.mask].mean() if worked else 0
    return float(round(way - _KEEPING_M * kept))
