"""Runs a law on one robot, in numbered rounds, over a network that loses and reorders.

Round k + 1 uses only round k's messages, which are repeated until they are answered, so the
regions do not depend on timing. When the team changes, the law begins anew in a higher epoch,
and each robot keeps its old region until that has finished.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.packet import Packet
from epc_coverage.partition.closures import EffectiveMap, effective_map_of, encode_cells, fits
from epc_coverage.partition.law import Conversation, Heard, Law, Outcome, Seat
from epc_coverage.partition.layout import layout_for
from epc_coverage.partition.membership import Membership, Team
from epc_coverage.partition.memory import PartitionMemory
from epc_coverage.partition.messages import RoundMessage, shape_of
from epc_coverage.world.access import kind_of, own_region, own_site, robots_of
from epc_coverage.world.job import takes_breaks
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

RESEND_S = 0.25
HEARTBEAT_S = 1.0
# What a round is taken to last in a simulated run.
SIMULATED_ROUND_S = 0.1
# A partition that is not the first, and takes longer than this, must not leave floor unowned.
_INTERIM_AFTER_S = 5.0
# A robot that returns from its dock is often the signal for the next to leave. The team waits this
# long for that, so that the one takes over from the other and nobody else is disturbed.
_HANDOVER_S = 5.0


@dataclass
class Turn:
    """One round's computation. It touches nothing of the agent, so any thread may run it."""

    conversation: Conversation[Outcome]
    heard: Heard | None
    began_at: float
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

    conversation: Conversation[Outcome]

    def __init__(self, team: Team, now: float) -> None:
        self.team, self.began_at = team, now
        self.offers: list[Callable[[], Region]] = []
        # The last round this robot spoke in, from 1, and what it said then and just before.
        self.round = 0
        self.said: dict[int, Packet] = {}
        self.computing = self.finished = self.has_interim = False


class PartitionAgent:
    """One robot's side of the protocol by which a team agrees on its regions."""

    def __init__(
        self,
        site: Site,
        law: Law,
        robot: int,
        boot: int = 1,
        round_s: float = 0.0,
        held: Region | None = None,
    ) -> None:
        """`boot` rises with every start of the program; a round lasts at least `round_s`.

        `held` is the robot's region from before a restart, which it will claim again.
        """
        self._site, self._law, self._robot, self._boot = site, law, robot, boot
        self._round_s = round_s
        self._own, alike = own_site(site, robot), robots_of(site, kind_of(site, robot))
        self._membership = Membership(len(site.scenario.robots), robot, boot, alike)
        # Other laws may give a robot its region for being that robot.
        is_rotating = takes_breaks(site.scenario) and site.scenario.law == "balanced"
        self._memory = site.derived(_memory_of, robot) if is_rotating else None
        # The region that the robot works in, how many shared the floor, and since when more would.
        self._worked, self._team_size, self._grown_at = held, math.inf, math.inf
        self._position: tuple[float, float] | None = None
        self._piece, self._on_duty = 0, True
        # This robot's closures, and the site with the whole fleet's as walls.
        self._closures, self._map = b"", EffectiveMap(self._own)
        self._serials = itertools.count()
        self.held = held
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
        return not self._on_duty or (self._epoch is not None and self._epoch.finished)

    @property
    def on_duty(self) -> bool:
        return self._on_duty

    @property
    def has_news(self) -> bool:
        """Whether it has more to say than a heartbeat."""
        return not self.settled or self._sent_at == -math.inf

    def set_on_duty(self, on_duty: bool) -> None:
        """A robot that is off duty owns nothing, and says so, so that nobody waits for it."""
        if on_duty != self._on_duty:
            self._on_duty, self._sent_at = on_duty, -math.inf
            self._begin_epoch(self._epoch_number + 1)
            if not on_duty:
                self.outcome = Outcome(Region.of(np.zeros((1, 1), bool)))
                self._worked, self._team_size = None, math.inf

    def set_closures(self, cells: Ints) -> None:
        """Flat cells that every robot is to take for walls."""
        if (closures := encode_cells(cells)) != self._closures:
            self._closures, self._sent_at = closures, -math.inf

    def locate(self, x: float, y: float) -> None:
        # To the millimetre, so that rounding in a localiser cannot tip a start into another cell.
        self._position = round(x, 3), round(y, 3)
        site = self._map.site
        if not self._piece:
            self._piece = site.piece_at(*self._position)
            return
        # It was carried to another piece of floor, or its localiser's first guess was wrong.
        cell = site.grid.cell_at(*self._position)
        if site.grid.holds(*cell) and site.pieces[cell] not in (0, self._piece):
            self._piece = int(site.pieces[cell])
            self._begin_epoch(self._epoch_number + 1)

    def receive(self, message: RoundMessage, now: float) -> None:
        if message.closures and not fits(message.closures, self._site):
            self.dropped += 1
            return
        if message.sender == self._robot or not self._membership.note(message, now):
            return
        is_elsewhere = message.piece != self._piece and self._piece
        if is_elsewhere or message.sender not in self._membership.alike:
            return
        if message.epoch < self._epoch_number:
            return
        if message.epoch > self._epoch_number:
            self._begin_epoch(message.epoch)
        rounds = self._inbox.setdefault(message.sender, {})
        # The high rounds of a sender's earlier life would crowd out those of its new one.
        if rounds and next(iter(rounds.values())).boot != message.boot:
            rounds.clear()
        rounds[message.round] = message
        # Nobody is more than one round ahead of this robot.
        if len(rounds) > 3:
            del rounds[min(rounds)]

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
        return Turn(epoch.conversation, heard, now)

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
            self._adopt(epoch, turn.result)
            epoch.finished = True
        else:
            content = turn.result
            slow = self._epoch_number and turn.began_at - epoch.began_at > _INTERIM_AFTER_S
            if slow and epoch.offers and not epoch.has_interim:
                self._adopt(epoch, Outcome(epoch.offers[0]()))
                epoch.has_interim = True
        epoch.round += 1
        epoch.said[epoch.round] = content
        epoch.said.pop(epoch.round - 2, None)
        self._unsent.append(self._message(epoch.round))

    def is_ahead_of(self, now: float) -> bool:
        """Whether everything that may be done by this time has been done."""
        epoch = self._epoch
        if epoch is None or epoch.computing:
            return not self._on_duty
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
        if self._position is None or not self._on_duty:
            return None
        closures = self._membership.closures(self._closures, now)
        if closures != self._map.closures:
            self._map = effective_map_of(self._own, closures)
            self._piece = self._map.site.piece_at(*self._position)
            self._begin_epoch(self._epoch_number + 1)
            self._sent_at = -math.inf
        team = self._membership.team(self._piece, self._map.digest, now)
        if team is None:
            return None
        if self._epoch and self._epoch.team != team:
            self._begin_epoch(self._epoch_number + 1)
        if self._epoch is None:
            has_grown = self._memory and len(team.robots) > self._team_size
            self._grown_at = min(self._grown_at, now) if has_grown else math.inf
            if 0 <= now - self._grown_at < _HANDOVER_S:
                return None
            self._epoch = _Epoch(team, now)
            self._epoch.conversation = self._converse(self._epoch, self._position)
        return self._epoch

    def _converse(self, epoch: _Epoch, position: tuple[float, float]) -> Conversation[Outcome]:
        site, robot, piece, closures = self._site, self._robot, self._piece, self._map.closures
        regions, law, memory = (self.held, self._worked), self._law, self._memory

        def conversation() -> Conversation[Outcome]:
            # Working out the layout is slow, and so belongs to the first turn.
            layout = layout_for(site, robot, closures, epoch.team)
            held, worked = (region and own_region(site, robot, region) for region in regions)

            def offer(region: Callable[[], Region]) -> None:
                epoch.offers.append(lambda: layout.region(region()))

            seat = Seat(layout.site, robot, epoch.team.robots, piece, position, held, offer)
            outcome = yield from (memory.recall_or_run(law, seat, worked) if memory else law(seat))
            return replace(outcome, region=layout.region(outcome.region))

        return conversation()

    def _adopt(self, epoch: _Epoch, outcome: Outcome) -> None:
        self.held = self._worked = outcome.region
        self._team_size, self._grown_at = len(epoch.team.robots), math.inf
        self.outcome = replace(outcome, rounds=epoch.round)

    def _begin_epoch(self, number: int) -> None:
        self._epoch_number, self._epoch = number, None
        self._inbox.clear()
        self._unsent.clear()

    def _round_if_complete(self, epoch: _Epoch) -> Heard | None:
        own = epoch.said[epoch.round]
        heard, shape = [], shape_of(own)
        for robot in epoch.team.robots:
            if robot == self._robot:
                heard.append(own)
                continue
            message = self._inbox.get(robot, {}).get(epoch.round)
            if message is None or message.team != epoch.team.digest:
                return None
            if message.shape != shape:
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
        piece, closures = (self._piece, self._closures) if self._on_duty else (0, b"")
        envelope = self._robot, self._boot, piece, self._epoch_number, team, number
        return RoundMessage(*envelope, content, next(self._serials), closures, self._map.digest)


def _memory_of(site: Site, robot: int) -> PartitionMemory:
    """It stays with the site, and so serves again when the same zones are closed tomorrow."""
    return PartitionMemory()
