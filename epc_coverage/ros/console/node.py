"""The console's node. It listens as the monitor does, and no robot needs it."""

from __future__ import annotations

import functools
import itertools
import uuid
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from epc_coverage.arrays import Points
from epc_coverage.console.channel import Channel, Handlers, Request
from epc_coverage.console.editing.site_file import version_of
from epc_coverage.console.errors import ApiError
from epc_coverage.console.watching.runs import run_folder
from epc_coverage.console.watching.watcher import ALL_ROBOTS, Watcher
from epc_coverage.errors import MalformedMessageError
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.coverage.snapshot import merge_field
from epc_coverage.robot.localisation.estimator import given_pose
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.orders import Orders
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.announcement import MONITOR, REVISE_SERVICE, Announcement
from epc_coverage.ros.common.replica_link import ReplicaLink
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.ros.console.commands import Answers, Commands
from epc_coverage.ros.monitor.live_recorder import LiveRecorder
from epc_coverage.ros.operator import dirty
from epc_coverage.ros.operator.calls import named_request
from epc_coverage.ros.operator.dispatch import RELOAD_TIMEOUT_S, watch_announcements
from epc_coverage.ros.operator.orders import order_request
from epc_coverage.ros.operator.status import watch_regions_and_obstacles
from epc_coverage.ros.services.field_snapshot import SNAPSHOT_SERVICE
from epc_coverage.ros.services.locate import LOCATE_SERVICE
from epc_coverage.scenario.bundle import pack
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.revision import Revision
from epc_coverage.world.site import Site

_SHOW_PERIOD_S, _CHECK_PERIOD_S = 0.05, 1.0


class ConsoleNode(SiteNode):
    """It is `finished` when the server has gone, or when it has to be started anew."""

    def __init__(self, channel: Channel, **options: Any) -> None:
        super().__init__(f"epc_console_{uuid.uuid4().hex[:8]}", **options)
        self._channel, names = channel, self.site.scenario.names
        self.replica = FieldReplica(self.site, self.runtime)
        self._replica_link = ReplicaLink(self, self.replica)
        self._watcher = watcher = Watcher(self, self.site, channel, self.sim_time)
        self._commands, self._plans = Commands(self, names), dict[int, Points]()
        self._announced: dict[str, Announcement] = {}
        self._recorder: LiveRecorder | None = None
        if not (folder := channel.settings["recording"]):
            folder, keep_s = run_folder(channel.settings, self.site, self.sim_time)
            self._recorder = LiveRecorder(self, folder, watcher.view, keep_s)
            self.at_shutdown(self._recorder.close)
        self._folder = str(folder)
        # While it asks a robot for the field from before it started; and whether it has that.
        self._snapshot: Answers | None = None
        self._knows_the_past, self._turns = False, itertools.count()
        self._last_time = self.now()
        watch_regions_and_obstacles(watcher.view, self.subscribe_packets)
        watch_announcements(self, lambda heard: self._announced.update({heard.holder: heard}))
        for number, name in enumerate(names):
            self.subscribe(topics.PLAN.of(name), functools.partial(self._on_plan, number))
        self.subscribe_beacons(self._on_beacon)
        wall_timer(self, _SHOW_PERIOD_S, self._show)
        wall_timer(self, _CHECK_PERIOD_S, self._check_fleet)

    @property
    def revision(self) -> Revision:
        return self.revisions.running

    def plan_of(self, robot: int) -> Points:
        return self._plans.get(robot, NO_PATH)

    def serve(self, request: Request | None) -> None:
        if request is None:
            self.finished = True
            return
        handlers: Handlers = {
            "status": self._watcher.status,
            "zones": self._watcher.zones,
            "recording": self._recording,
            "command": lambda command, robot: self._give(command, robot),
            "order": self._order,
            "locate": self._locate,
            "spill": self._spill,
            "apply": self._apply_saved,
        }
        self._channel.answer(request, handlers)

    def apply(self, site: Site) -> None:
        self.replica.apply(site)
        self._watcher.apply(site)
        if self._recorder:
            self._recorder.apply(site)

    def on_orders(self, orders: Orders) -> None:
        self._replica_link.on_orders(orders)
        self._watcher.on_orders(orders)
        if self._recorder:
            self._recorder.on_orders(orders)

    def _on_beacon(self, beacon: Beacon) -> None:
        self._watcher.on_beacon(beacon, self.now(), self.stamp())
        self._replica_link.on_beacon(beacon, self.now())
        if self._recorder:
            self._recorder.on_beacon(beacon)

    def _on_plan(self, robot: int, message: Any) -> None:
        if message.poses:
            self._plans[robot] = conversions.from_path(message)

    def _show(self) -> None:
        self._watcher.review()
        self._watcher.feed.send_due()

    def _check_fleet(self) -> None:
        """It may have been launched since this node began, on another scenario or clock."""
        own = self.revision.zones, self.site.opened.fingerprint
        serial, names = self.revisions.standing.serial, tuple(self.site.scenario.names)
        view, now = self._watcher.view, self.now()
        # What a robot said before it fell silent may be of an earlier launch.
        gone = {names[b.robot] for b in view.beacons(now) if view.is_silent(b.robot, now)}
        robots = [heard for heard in self._announced.values() if heard.holder != MONITOR]
        ours = {
            heard.holder
            for heard in robots
            if heard.fleet == names
            and (heard.serial > serial or (heard.zones, heard.fingerprint) == own)
        }
        is_another = len(ours) < len(robots) and ours <= gone
        is_simulated = self.count_publishers(topics.CLOCK.name) > 0
        # By a clock that has ended, no robot would ever fall silent.
        has_other_clock = self.knows_the_time and is_simulated != self.sim_time
        has_restarted, self._last_time = now < self._last_time, now
        if has_restarted or is_another or has_other_clock:
            self.finished = True
        elif not self._knows_the_past:
            self._ask_for_the_past(names)

    def _ask_for_the_past(self, names: Sequence[str]) -> None:
        view, now = self._watcher.view, self.now()
        heard = [name for number, name in enumerate(names) if not view.is_silent(number, now)]
        if heard and self.knows_the_time and (self._snapshot is None or self._snapshot.done()):
            robot = heard[next(self._turns) % len(heard)]
            self._snapshot = self._commands.give(SNAPSHOT_SERVICE, [robot], None, RELOAD_TIMEOUT_S)
            self._snapshot.add_done_callback(self._on_snapshot)

    def _on_snapshot(self, answers: Answers) -> None:
        (answer,) = answers.result()
        try:
            merge_field(self.site, self.replica.field, answer["text"], self.now())
        except MalformedMessageError:
            # Each snapshot is as large as the map, so it gives up when all have been asked.
            self._knows_the_past = next(self._turns) > 2 * self.fleet_size
            return
        self._knows_the_past = True
        self._watcher.count_anew()

    def _recording(self) -> str:
        if self._recorder:
            self._recorder.flush()
        return self._folder

    def _order(self, kind: str, zone: str) -> Answers:
        self._watcher.require_zone(zone)
        return self._give(kind, ALL_ROBOTS, order_request(zone))

    def _locate(self, robot: str, pose: dict[str, float]) -> Answers:
        self._watcher.robots_called(robot, or_all=False)
        given_pose(self.site.opened, pose)
        return self._commands.give(LOCATE_SERVICE, [robot], named_request(**pose))

    def _spill(self, x: float, y: float, radius: float) -> Answers:
        self.replica.mark_dirty(x, y, radius, self.now())
        request = named_request(x=x, y=y, radius=radius)
        self._commands.give(dirty.SERVICE, [MONITOR], request)
        return self._give(dirty.SERVICE, ALL_ROBOTS, request)

    def _apply_saved(self, version: str) -> Answers:
        path = self._watcher.saved.path
        bundle = pack(read_scenario(path))
        if version_of(path) != version:
            text = f"{path} has been edited since you looked at it. Nothing was applied."
            raise ApiError(HTTPStatus.CONFLICT, text)
        names, request = self.site.scenario.names, named_request(scenario=bundle)
        return self._commands.give(REVISE_SERVICE, names, request, RELOAD_TIMEOUT_S)

    def _give(self, service: str, robot: str, request: Any = None) -> Answers:
        names = [self.site.scenario.names[n] for n in self._watcher.robots_called(robot)]
        answers = self._commands.give(service, names, request)
        answers.add_done_callback(lambda _: self._watcher.feed.hasten())
        return answers
