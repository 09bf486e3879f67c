"""Runs a law on one robot, in numbered rounds, over a network that loses and reorders.

Round k + 1 uses only round k's messages, which are repeated until they are answered, so the
regions do not depend on timing. When the team changes, the law begins anew in a higher epoch,
and each robot keeps its old region until that has finished.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.partition.law import Conversation, Heard, Law, Outcome, Seat
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.partition.roster import Roster, Team
from epc_coverage.world.grid import SLACK
from epc_coverage.world.site import Site

RESEND_S = 0.25
HEARTBEAT_S = 2.0
# What a round is taken to last in a simulated run.
SIMULATED_ROUND_S = 0.1


@dataclass
class Turn:
    """One round's computation. It touches nothing of the agent, so any thread may run it."""

    conversation: Conversation[Outcome]
    heard: Heard | None
    result: Packet | Outcome | None = None

    def compute(self) -> Turn:
        try:
            if self.heard is None:
                self.result = next(self.conversation)
            else:
                self.result = self.conversation.send(self.heard)
        except StopIteration as stop:
            self.result = stop.value
        except MalformedMessageError:
            self.result = None
        return self


class _Epoch:
    """One attempt at a partition by one team."""

    def __init__(self, team: Team, conversation: Conversation[Outcome], now: float) -> None:
        self.team, self.conversation, self.began_at = team, conversation, now
        # The last round this robot spoke in, from 1, and what it said then and just before.
        self.round = 0
        self.said: dict[int, Packet] = {}
        self.computing = self.finished = False


class PartitionAgent:
    def __init__(
        self, site: Site, law: Law, robot: int, boot: int = 1, round_s: float = 0.0
    ) -> None:
        """`boot` rises with every start of the program; a round lasts at least `round_s`."""
        self._site, self._law, self._robot, self._boot = site, law, robot, boot
        self._round_s = round_s
        self._roster = Roster(len(site.scenario.robots), robot, boot)
        self._position: tuple[float, float] | None = None
        self._piece = 0
        self._epoch_number = 0
        self._epoch: _Epoch | None = None
        # Per sender, its messages of this epoch by round.
        self._inbox: dict[int, dict[int, RoundMessage]] = {}
        self._unsent: list[RoundMessage] = []
        self._sent_at = -math.inf
        self.outcome: Outcome | None = None
        self.dropped = 0

    @property
    def settled(self) -> bool:
        return self._epoch is not None and self._epoch.finished

    def locate(self, x: float, y: float) -> None:
        # To the millimetre, so that rounding in a localiser cannot tip a start into another cell.
        self._position = round(x, 3), round(y, 3)
        if not self._piece:
            self._piece = self._site.piece_at(*self._position)
            return
        # It was carried to another piece of floor, or its localiser's first guess was wrong.
        cell = self._site.grid.cell_at(*self._position)
        if self._site.grid.holds(*cell) and self._site.pieces[cell] not in (0, self._piece):
            self._piece = int(self._site.pieces[cell])
            self._begin_epoch(self._epoch_number + 1)

    def receive(self, message: RoundMessage, now: float) -> None:
        if message.sender == self._robot or not self._roster.note(message, now):
            return
        if (message.piece != self._piece and self._piece) or message.epoch < self._epoch_number:
            return
        if message.epoch > self._epoch_number:
            self._begin_epoch(message.epoch)
        rounds = self._inbox.setdefault(message.sender, {})
        # The high rounds of a sender's earlier life would crowd out those of its new one.
        if any(kept.boot != message.boot for kept in rounds.values()):
            rounds.clear()
        rounds[message.round] = message
        # Nobody is more than one round ahead of this robot.
        for stale in sorted(rounds)[:-3]:
            del rounds[stale]

    def due_turn(self, now: float) -> Turn | None:
        """The next computation, if its messages are in. Hand it back to `complete`."""
        epoch = self._current_epoch(now)
        if epoch is None or epoch.computing or self.is_ahead_of(now):
            return None
        heard = None
        if epoch.round:
            heard = self._round_if_complete(epoch)
            if heard is None:
                return None
        epoch.computing = True
        return Turn(epoch.conversation, heard)

    def complete(self, turn: Turn) -> None:
        epoch = self._epoch
        if epoch is None or turn.conversation is not epoch.conversation:
            return
        epoch.computing = False
        if turn.result is None:
            self.dropped += 1
            self._begin_epoch(self._epoch_number + 1)
            return
        content: Packet = {}
        if isinstance(turn.result, Outcome):
            self.outcome, epoch.finished = replace(turn.result, rounds=epoch.round), True
        else:
            content = turn.result
        epoch.round += 1
        epoch.said[epoch.round] = content
        epoch.said.pop(epoch.round - 2, None)
        self._unsent.append(self._message(epoch.round))

    def is_ahead_of(self, now: float) -> bool:
        """Whether everything that may be done by this time has been done."""
        epoch = self._epoch
        if epoch is None or epoch.computing:
            return False
        return epoch.finished or epoch.began_at + epoch.round * self._round_s > now + SLACK

    def outgoing(self, now: float) -> list[RoundMessage]:
        """The messages to broadcast now: new ones, and repeats for those who may lack them."""
        messages, self._unsent = self._unsent, []
        if not messages and self._piece:
            latest = self._epoch.round if self._epoch else 0
            lagging = self._someone_lags()
            wait = HEARTBEAT_S if self.settled and not lagging else RESEND_S
            if now - self._sent_at >= wait - SLACK:
                rounds = (latest - 1, latest) if lagging else (latest,)
                messages = [self._message(number) for number in rounds]
        if messages:
            self._sent_at = now
        return messages

    def _current_epoch(self, now: float) -> _Epoch | None:
        team = self._roster.team(self._piece, now) if self._piece else None
        if team is None or self._position is None:
            return None
        if self._epoch and self._epoch.team != team:
            self._begin_epoch(self._epoch_number + 1)
        if self._epoch is None:
            held = self.outcome.region if self.outcome else None
            seat = Seat(self._site, self._robot, team.robots, self._piece, self._position, held)
            self._epoch = _Epoch(team, self._law(seat), now)
        return self._epoch

    def _begin_epoch(self, number: int) -> None:
        self._epoch_number, self._epoch = number, None
        self._inbox.clear()
        self._unsent.clear()

    def _round_if_complete(self, epoch: _Epoch) -> Heard | None:
        own = epoch.said[epoch.round]
        heard = []
        for robot in epoch.team.robots:
            if robot == self._robot:
                heard.append(own)
                continue
            message = self._inbox.get(robot, {}).get(epoch.round)
            if message is None or message.team != epoch.team.digest:
                return None
            if _shape(message.content) != _shape(own):
                self.dropped += 1
                del self._inbox[robot][epoch.round]
                return None
            heard.append(message.content)
        return heard

    def _someone_lags(self) -> bool:
        epoch = self._epoch
        if epoch is None or epoch.round < 2:
            return False
        others = (robot for robot in epoch.team.robots if robot != self._robot)
        return any(max(self._inbox.get(robot) or [0]) < epoch.round for robot in others)

    def _message(self, number: int) -> RoundMessage:
        epoch = self._epoch
        team, content = (epoch.team.digest, epoch.said.get(number, {})) if epoch else (0, {})
        return RoundMessage(
            self._robot, self._boot, self._piece, self._epoch_number, team, number, content
        )


def _shape(content: Packet) -> dict[str, int | None]:
    return {k: None if isinstance(v, bytes) else len(v) for k, v in content.items()}
