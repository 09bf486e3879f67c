"""The partition: agrees with the other robots on this robot's region."""

from __future__ import annotations

from dataclasses import replace

from epc_coverage.arrays import Ints
from epc_coverage.geometry.resampling import moved_cells
from epc_coverage.partition import LAWS
from epc_coverage.partition.agent import PartitionAgent, Turn
from epc_coverage.partition.law import Outcome
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.coverage.backfill import Excerpt, PoseHistory, Span
from epc_coverage.robot.coverage.partition_client import PartitionClient
from epc_coverage.robot.messages import Beacon, PartitionRound, RegionUpdate
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.robot.period import Period
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.region_store import RegionStore
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.region import Region, carried_over
from epc_coverage.world.site import Site

# A robot on other zones is reported after the first, and taken for absent after the second.
_USUAL_RELOAD_S, _AWAIT_RELOAD_S = 5.0, 600.0
_NO_VIEW = -1
# After an outage every robot asks for the same pages, and one answer does for all.
_ANSWER_PERIOD_S = 1.0


class PartitionComponent:
    """Runs the partition agent, and keeps the robot's region through restarts and revisions.

    It also keeps the robot's pose history, which must outlive the coverage map's process.
    """

    def __init__(
        self,
        site: Site,
        robot: int,
        runtime: Runtime,
        now: float,
        round_s: float = 0.0,
        neighbours: Neighbours | None = None,
    ) -> None:
        """A round of the law lasts at least `round_s`, which stands for a network's delay."""
        self._site, self._number, self._runtime, self._round_s = site, robot, runtime, round_s
        self._neighbours, self._obstacles = neighbours or Neighbours(), NO_CELLS
        self._history, self._answering = PoseHistory(), Period(_ANSWER_PERIOD_S)
        self._wanted_pages: set[Span] = set()
        self._told: Outcome | None = None
        self._store = RegionStore(site, runtime.checkpoints, runtime.write)
        self._boot(self._store.held(site), now)

    def apply(self, site: Site, now: float) -> None:
        """The robot works on in what is left of its region, while the floor is shared anew."""
        earlier, self._site = self._site, site
        self._obstacles = moved_cells(self._obstacles, earlier.grid, site.grid)
        self._store.apply(site, self._runtime.checkpoints)
        was_on_duty = self.agent.on_duty
        self._boot(carried_over(self.agent.held, earlier, site), now)
        self.agent.set_on_duty(was_on_duty)

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        self._neighbours.on_beacon(beacon, now)
        if beacon.robot == self._number:
            self._history.add(beacon)

    def on_obstacles(self, cells: Ints) -> None:
        self._obstacles = cells

    def on_round(self, heard: PartitionRound, now: float) -> None:
        if heard.fingerprint == self._site.fingerprint:
            self._apart_since.pop(heard.message.sender, None)
            self.agent.receive(heard.message, now)
        else:
            self._on_other_zones(heard.message, now)

    def on_history_request(self, span: Span) -> None:
        if span.robot == self._number:
            self._wanted_pages.update(span.pages())

    def review(self, now: float) -> None:
        """Tell the agent where the robot is, whether it works, and what cuts its region."""
        self._client.on_obstacles(self._obstacles, now)
        self._client.update(now, self._neighbours.fresh(now))

    def due_turn(self, now: float) -> Turn | None:
        """The law's next computation, for any thread. Hand it back to `complete`."""
        return self.agent.due_turn(now)

    def complete(self, turn: Turn) -> None:
        self.agent.complete(turn)

    def outgoing(self, now: float) -> list[PartitionRound]:
        fingerprint = self._site.fingerprint
        return [PartitionRound(fingerprint, message) for message in self.agent.outgoing(now)]

    def new_region(self, now: float) -> RegionUpdate | None:
        """The region to work in, if it has changed since the last call."""
        outcome = self.agent.outcome or self._inherited
        if outcome is None or outcome is self._told:
            return None
        self._told = outcome
        self._store.save(self.agent.held)
        if outcome.shortfall:
            self._runtime.log.warning(f"The law '{self._site.scenario.law}' {outcome.shortfall}.")
        return RegionUpdate(now, outcome)

    def take_dropped(self) -> int:
        """How many messages since the last call did not fit the law."""
        dropped, self.agent.dropped = self.agent.dropped, 0
        return dropped

    def history_answers(self, now: float) -> list[Excerpt]:
        if not (self._wanted_pages and self._answering.is_due(now)):
            return []
        pages, self._wanted_pages = sorted(self._wanted_pages), set()
        return [self._history.excerpt(page) for page in pages]

    def _boot(self, held: Region | None, now: float) -> None:
        site, number = self._site, self._number
        boot = self._store.next_boot(int(1000 * self._runtime.timestamp(now).wall), held)
        self.agent = PartitionAgent(
            site, LAWS[site.scenario.law], number, boot, self._round_s, held
        )
        self._client = PartitionClient(site, number, self.agent)
        self._inherited = Outcome(held) if held else None
        # By robot, since when it has been running on other zones.
        self._apart_since: dict[int, float] = {}

    def _on_other_zones(self, message: RoundMessage, now: float) -> None:
        """A robot that is heard on another revision is waited for, and all keep their regions."""
        apart = now - self._apart_since.setdefault(message.sender, now)
        if self.agent.held and apart < _AWAIT_RELOAD_S:
            alive = replace(message, view=_NO_VIEW, epoch=0, team=0, content={}, closures=b"")
            self.agent.receive(alive, now)
        if apart > _USUAL_RELOAD_S:
            name = self._site.scenario.names[message.sender]
            self._runtime.log.diagnose("zones", f"{name} has other zones, demands or margin.")
