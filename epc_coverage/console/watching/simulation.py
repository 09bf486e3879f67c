"""The simulated fleet of a console, paced by the wall clock."""

from __future__ import annotations

import contextlib
import queue
import time
from collections.abc import Callable, Sequence
from typing import Any

from epc_coverage.arrays import Points
from epc_coverage.console.channel import Channel, Handlers, Request
from epc_coverage.console.watching.runs import run_folder
from epc_coverage.console.watching.watcher import Watcher, answer
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.robot.behaviour.commands import Command, Reply
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.localisation.estimator import given_pose
from epc_coverage.robot.orders import OrderBook
from epc_coverage.robot.period import Period
from epc_coverage.robot.runtime import Runtime
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.revision import Revision
from epc_coverage.world.site import Site

# By the wall clock. A simulation that has fallen further behind than the last does not catch up.
_LOOK_S, _WRITE_S, _MOST_BEHIND_S = 0.05, 5.0, 0.5
# A command shows in a robot's status after one step, and in its beacon after the next.
_STEPS_TO_SHOW = 2
_NO_ANSWER = Reply(False, "no answer")


class Simulation:
    """The page sees only what a real fleet would tell it: beacons, not true poses."""

    def __init__(self, site: Site, revision: Revision, seed: int, channel: Channel) -> None:
        """`site` has every start. `revision` is of its file, without what flags have changed."""
        self._site, self.revision, self._channel = site, revision, channel
        self._fleet, self.replica = Fleet(site, seed), FieldReplica(site, Runtime())
        self._watcher, self._book = Watcher(self, site, channel, simulated=True), OrderBook()
        self._folder, keep_s = run_folder(channel.settings, site, simulated=True)
        self._recording = LiveRecording(self._folder, site, seed, True, 0.0, keep_s)
        self._speed: float = channel.settings["speed"]
        self._due, self._measured_from = time.monotonic(), (time.monotonic(), 0.0)
        self._looks, self._writes = Period(1.0), Period(_WRITE_S)
        # Each robot's outcome and obstacles, as the watcher has them.
        self._told: list[tuple[object, object]] = [(None, None)] * len(site.scenario.robots)
        self._watcher.feed.add("simulation", self._pace, 1.0)

    def now(self) -> float:
        return self._fleet.now

    def site_time(self) -> float:
        return self._site.scenario.start_time + self._fleet.now

    def plan_of(self, robot: int) -> Points:
        path = self._fleet.robots[robot].follower.mission.path
        return path.rest if path else NO_PATH

    def run(self) -> None:
        """Until the server has gone."""
        requests: queue.SimpleQueue[Request | None] = queue.SimpleQueue()
        self._channel.listen(requests.put)
        handlers = self._handlers()
        self._step()
        try:
            while True:
                self._watcher.feed.send_due()
                wait = min(self._due - time.monotonic(), _LOOK_S) if self._speed else _LOOK_S
                with contextlib.suppress(queue.Empty):
                    if (request := requests.get(timeout=max(wait, 0))) is None:
                        return
                    self._channel.answer(request, handlers)
                self._step_if_due()
        finally:
            self._recording.close(*self._latest())

    def _handlers(self) -> Handlers:
        return {
            "status": self._watcher.status,
            "zones": self._watcher.zones,
            "recording": self._write,
            "command": self._command,
            "order": self._order,
            "locate": self._locate,
            "spill": self._spill,
            "set_speed": self._set_speed,
            "wedge": self._wedge,
        }

    def _step_if_due(self) -> None:
        if self._speed and (now := time.monotonic()) >= self._due:
            self._due = (
                max(self._due, now - _MOST_BEHIND_S) + self._site.scenario.step / self._speed
            )
            self._step()
            if self._writes.is_due(now):
                self._write()

    def _step(self) -> None:
        now = self._fleet.now
        self._fleet.tick()
        for beacon in self._fleet.believed:
            self._watcher.on_beacon(beacon, now, beacon.stamp)
            self.replica.on_beacon(beacon, now)
            self._recording.add(beacon, now)
        if self._looks.is_due(now):
            self._look()
        self._watcher.review()

    def _look(self) -> None:
        """At what real robots would publish besides their beacons."""
        fleet, view = self._fleet, self._watcher.view
        alive = [(n, robot) for n, robot in enumerate(fleet.robots) if fleet.is_alive(n)]
        for number, robot in alive:
            mission, (region, cells) = robot.follower.mission, self._told[number]
            if (outcome := robot.partition.agent.outcome) and outcome is not region:
                view.on_outcome(number, outcome)
            if mission.obstacles is not cells:
                view.on_obstacles(number, mission.obstacles)
            view.on_hazards(mission.hazards.own)
            self._told[number] = outcome, mission.obstacles
        if self._book.merge(order for _, robot in alive for order in robot.orders.orders):
            orders = self._book.in_force
            self._watcher.on_orders(orders)
            self.replica.on_orders(orders, fleet.now)
            self._recording.on_orders(orders, fleet.now)

    def _latest(self) -> tuple[Any, Any, Any]:
        view, now = self._watcher.view, self.now()
        return view.outcomes(now), view.obstacles(now), view.hazards()

    def _write(self) -> str:
        self._recording.advance(self.now())
        self._recording.refresh(*self._latest())
        self._recording.delete_old_days()
        return str(self._folder)

    def _pace(self) -> dict[str, Any]:
        (then, before), self._measured_from = self._measured_from, (time.monotonic(), self.now())
        names, seconds = self._site.scenario.names, max(time.monotonic() - then, 1.0)
        return {
            "speed": self._speed,
            "achieved": round((self.now() - before) / seconds),
            "wedged": [names[number] for number in sorted(self._fleet.world.wedged)],
        }

    def _set_speed(self, speed: float) -> dict[str, float]:
        self._speed, self._due = speed, time.monotonic()
        self._watcher.feed.hasten()
        return {"speed": speed}

    def _command(self, command: str, robot: str) -> list[dict[str, Any]]:
        return self._to_each(
            self._watcher.robots_called(robot),
            lambda number: self._fleet.robots[number].command(Command(command, self.now())),
        )

    def _order(self, kind: str, zone: str) -> list[dict[str, Any]]:
        self._watcher.require_zone(zone)
        replies = self._fleet.order(kind, zone)
        return self._to_each(self._everybody, lambda number: replies.get(number, _NO_ANSWER))

    def _locate(self, robot: str, pose: object) -> list[dict[str, Any]]:
        robots, given = self._watcher.robots_called(robot, False), given_pose(self._site, pose)

        def locate(number: int) -> Reply:
            self._fleet.locate(number, given)
            return Reply(True, "took the pose")

        return self._to_each(robots, locate)

    def _spill(self, x: float, y: float, radius: float) -> list[dict[str, Any]]:
        area = self.replica.mark_dirty(x, y, radius, self.now())

        def mark(number: int) -> Reply:
            self._fleet.robots[number].coverage_map.replica.mark_dirty(x, y, radius, self.now())
            return Reply(True, f"marked {area:.2f} m² as dirty")

        return self._to_each(self._everybody, mark)

    def _wedge(self, robot: str, is_wedged: bool) -> dict[str, bool]:
        wedged, robots = self._fleet.world.wedged, self._watcher.robots_called(robot)
        (wedged.update if is_wedged else wedged.difference_update)(robots)
        self._watcher.feed.hasten()
        return {"wedged": is_wedged}

    @property
    def _everybody(self) -> range:
        return range(len(self._site.scenario.robots))

    def _to_each(self, robots: Sequence[int], tell: Callable[[int], Reply]) -> list[dict[str, Any]]:
        names, is_alive = self._site.scenario.names, self._fleet.is_alive
        answers = [answer(names[n], *(tell(n) if is_alive(n) else _NO_ANSWER)) for n in robots]
        # Also while the clock stands.
        for _ in range(_STEPS_TO_SHOW):
            self._step()
        self._look()
        self._watcher.feed.hasten()
        return answers
