"""Which robots are alive, and on which piece of floor, judged by when they were last heard."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from epc_coverage.packet import digest_of
from epc_coverage.partition.messages import RoundMessage

# Long enough to sit out a WiFi outage, short enough that a dead robot's floor does not wait.
SILENCE_S = 15.0


@dataclass(frozen=True)
class Team:
    """The live robots of one kind that share one piece of floor."""

    robots: tuple[int, ...]
    digest: int
    # All that work, each with its piece, if that has a bearing on what this team splits.
    working: tuple[tuple[int, int], ...]


class _Standing(NamedTuple):
    """What a robot last said of itself."""

    boot: int
    piece: int
    view: int
    closures: bytes


class Membership:
    """Tracks which robots are alive, and which of them form this robot's team."""

    def __init__(self, fleet_size: int, robot: int, boot: int, alike: Collection[int]) -> None:
        """Only robots that are `alike` in what they can reach form a team."""
        self._fleet_size, self._robot, self.alike = fleet_size, robot, frozenset(alike)
        self._heard_at: dict[int, float] = {}
        self._serials: dict[int, int] = {}
        self._standings = {robot: _Standing(boot, 0, 0, b"")}
        # The last answers, and until when they hold unless a message says otherwise.
        self._team: Team | None = None
        self._closures: tuple[bytes, ...] = ()
        self._holds_until = -math.inf

    def note(self, message: RoundMessage, now: float) -> bool:
        """False for a straggler from before its sender restarted."""
        sender = message.sender
        known, alive = self._standings.get(sender), self._is_alive(sender, now)
        if known and alive and message.boot < known.boot:
            return False
        self._heard_at[sender] = now
        if (
            known
            and alive
            and message.boot == known.boot
            and message.serial < self._serials[sender]
        ):
            return True
        standing = message.boot, message.piece, message.view, message.closures
        if standing != known or not alive:
            self._standings[sender], self._holds_until = _Standing(*standing), -math.inf
        self._serials[sender] = message.serial
        return True

    def closures(self, own: bytes, now: float) -> tuple[bytes, ...]:
        """Those of all live robots, in an order that is the same for all."""
        if own != self._standings[self._robot].closures:
            self._stand(closures=own)
        self._update(now)
        return self._closures

    def team(self, piece: int, view: int, now: float) -> Team | None:
        """The live robots on a piece.

        None while one may yet speak for the first time, or takes other things for walls.
        """
        own = self._standings[self._robot]
        if own.piece != piece or own.view != view:
            self._stand(piece=piece, view=view)
        self._update(now)
        return self._team

    def _stand(self, **changes: int | bytes) -> None:
        own = self._standings[self._robot]
        self._standings[self._robot] = own._replace(**changes)  # type: ignore[arg-type]
        self._holds_until = -math.inf

    def _update(self, now: float) -> None:
        if now < self._holds_until:
            return
        alive = [robot for robot in range(self._fleet_size) if self._is_alive(robot, now)]
        heard_at = (self._heard_at[robot] for robot in alive if robot != self._robot)
        self._holds_until = min(heard_at, default=math.inf) + SILENCE_S
        known = {robot: self._standings[robot] for robot in alive if robot in self._standings}
        self._closures = tuple(sorted({s.closures for s in known.values() if s.closures}))
        self._team = self._team_among(known) if len(known) == len(alive) else None

    def _team_among(self, standings: dict[int, _Standing]) -> Team | None:
        own = standings[self._robot]
        working = {robot: standing for robot, standing in standings.items() if standing.piece}
        if any(standing.view != own.view for standing in working.values()):
            return None
        places = tuple((robot, standing.piece) for robot, standing in working.items())
        robots = tuple(r for r, piece in places if piece == own.piece and r in self.alike)
        members = [(robot, working[robot].boot) for robot in robots]
        if len(self.alike) < self._fleet_size:
            return Team(robots, digest_of((members, own.view, places)), places)
        manned = tuple(sorted({piece for _, piece in places})) if own.view else ()
        bearing = places if own.view else ((self._robot, own.piece),)
        return Team(robots, digest_of((members, own.view, manned)), bearing)

    def _is_alive(self, robot: int, now: float) -> bool:
        # A robot not yet heard gets the same grace, from when it is first missed.
        return robot == self._robot or now - self._heard_at.setdefault(robot, now) < SILENCE_S
