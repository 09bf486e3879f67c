"""Which robots are alive, and on which piece of floor, judged by when they were last heard."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass

from epc_coverage.partition.messages import RoundMessage

# Long enough to sit out a WiFi outage, short enough that a dead robot's floor does not wait.
SILENCE_S = 15.0


@dataclass(frozen=True)
class Team:
    robots: tuple[int, ...]
    digest: int


class Roster:
    def __init__(self, fleet_size: int, robot: int, boot: int) -> None:
        self._fleet_size, self._robot = fleet_size, robot
        self._heard_at: dict[int, float] = {}
        self._boots = {robot: boot}
        self._pieces: dict[int, int] = {}
        # The last answer of `team`, and until when it holds unless a message says otherwise.
        self._team: Team | None = None
        self._team_holds_until = -math.inf

    def note(self, message: RoundMessage, now: float) -> bool:
        """False for a straggler from before its sender restarted."""
        sender = message.sender
        if message.boot < self._boots.get(sender, 0) and self._is_alive(sender, now):
            return False
        known = self._boots.get(sender), self._pieces.get(sender)
        if known != (message.boot, message.piece) or not self._is_alive(sender, now):
            self._team_holds_until = -math.inf
        self._heard_at[sender] = now
        self._boots[sender], self._pieces[sender] = message.boot, message.piece
        return True

    def team(self, piece: int, now: float) -> Team | None:
        """The live robots on a piece; None while one may yet speak for the first time."""
        if now >= self._team_holds_until or piece != self._pieces[self._robot]:
            self._pieces[self._robot] = piece
            alive = [robot for robot in range(self._fleet_size) if self._is_alive(robot, now)]
            heard_at = (self._heard_at[robot] for robot in alive if robot != self._robot)
            self._team_holds_until = min(heard_at, default=math.inf) + SILENCE_S
            self._team = self._team_among(alive, piece)
        return self._team

    def _team_among(self, alive: list[int], piece: int) -> Team | None:
        if any(robot not in self._pieces for robot in alive):
            return None
        robots = tuple(robot for robot in alive if self._pieces[robot] == piece)
        members = repr([(robot, self._boots[robot]) for robot in robots]).encode()
        return Team(robots, 1 + int.from_bytes(hashlib.sha256(members).digest()[:6], "big"))

    def _is_alive(self, robot: int, now: float) -> bool:
        # A robot not yet heard gets the same grace, from when it is first missed.
        return robot == self._robot or now - self._heard_at.setdefault(robot, now) < SILENCE_S
