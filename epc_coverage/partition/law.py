"""The protocol that a partition law follows.

A law is a generator function that runs on every robot. It yields what the robot says in a round
and is sent what the whole team said in that round, itself included. All robots must yield the
same labels in a round, and return in the same round.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.packet import Packet, blob, index, number
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site


@dataclass(frozen=True)
class Seat:
    """All that a robot knows before it has heard from the others."""

    site: Site
    robot: int
    # The live robots on this piece of floor, by their place in the scenario, in order.
    team: tuple[int, ...]
    piece: int
    position: tuple[float, float]
    # The region from an earlier partition, if there was one.
    held: Region | None = None
    # Takes a region to go on with, should the law be slow. The team's offers must tile the floor.
    offer: Callable[[Callable[[], Region]], None] = lambda _: None

    @property
    def place(self) -> int:
        """This robot's position in `team`, and in every per-robot array."""
        return self.team.index(self.robot)

    @property
    def dues(self) -> Floats:
        """Each teammate's due share of the workload, in percent."""
        shares = np.array([self.site.scenario.robots[robot].share for robot in self.team])
        return np.asarray(100 * shares / shares.sum())


@dataclass(frozen=True)
class Outcome:
    """What a law gives one robot: its region."""

    region: Region
    # For the user, when the law stopped short of its goal: how far it got, and why.
    shortfall: str = ""
    # Counted by the agent that runs the law.
    rounds: int = 0

    def to_packet(self) -> Packet:
        return {
            "region": self.region.to_bytes(),
            "shortfall": self.shortfall.encode(),
            "rounds": (float(self.rounds),),
        }

    @classmethod
    def from_packet(cls, packet: Packet, site: Site) -> Outcome:
        return cls(
            Region.from_bytes(blob(packet, "region"), site),
            blob(packet, "shortfall").decode(errors="replace"),
            index(packet, "rounds"),
        )


Result = TypeVar("Result")
# The packets of one round, in the order of the team.
Heard = list[Packet]
Conversation = Generator[Packet, Heard, Result]
Law = Callable[[Seat], Conversation[Outcome]]


def gather(heard: Heard, label: str) -> Floats:
    return np.array([number(packet, label) for packet in heard])


def spread(loads: Floats) -> float:
    """Of workloads over capabilities, as the contract defines it."""
    return float(np.ptp(loads) / loads.mean()) if loads.any() else 0.0
