"""Records a live fleet into a result folder, and carries on where an earlier recorder stopped."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.errors import InputError
from epc_coverage.geometry.resampling import resampled
from epc_coverage.partition.law import Outcome
from epc_coverage.results import folder as files
from epc_coverage.results.final_state import hazard_places, obstacle_places
from epc_coverage.results.recording import live_folder
from epc_coverage.results.recording.day_files import DayFiles
from epc_coverage.results.recording.inheritance import read_inheritance
from epc_coverage.results.recording.live_incidents import LiveIncidents
from epc_coverage.results.recording.retention import Retention
from epc_coverage.results.recording.rule_files import (
    add_edit,
    latest_scenario,
    read_rules,
    write_orders,
)
from epc_coverage.results.region_files import (
    add_to_history,
    read_latest_owners,
    write_owners,
)
from epc_coverage.results.rule_history import GivenOrder
from epc_coverage.results.scoring.running_score import RunningScore
from epc_coverage.results.service_table import service_figures, write_service
from epc_coverage.results.writing import summarise
from epc_coverage.robot.coverage.tracker import longest_gap
from epc_coverage.robot.messages import Beacon, Hazards, Status
from epc_coverage.robot.orders import Orders
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.region import owner_image
from epc_coverage.world.revision import Revision
from epc_coverage.world.site import Site

_CHECKPOINT_PERIOD_S = 600.0
# For a recorder that is on its way out, or `epc report`.
_LOCK_PATIENCE_S = 2.0
# A fleet that is shut down just before its recorder has missed nothing.
_SILENCE_S = 60.0


class LiveRecording:
    """A result folder that grows while a fleet runs.

    `now` is the recorder's clock: seconds since 1970, or simulated seconds.
    """

    def __init__(
        self,
        folder: Path,
        site: Site,
        seed: int,
        simulated: bool,
        now: float,
        keep_s: float = math.inf,
    ) -> None:
        """It keeps its days for `keep_s`, if that is shorter than the scenario says."""
        self._folder, self._site, self._seed = folder, site.opened, seed
        self._keep_s = min(keep_s, site.scenario.keep_recordings)
        self._score: RunningScore
        self._owners: Ints
        self._incidents: LiveIncidents
        self._pose_source = live_folder.SIMULATED if simulated else live_folder.REAL
        self._gap = longest_gap(site)
        self._rows: list[tuple[float, str]] = []
        # Per robot, the time of its last row and its own stamp on it.
        self._last: dict[int, tuple[float, float]] = {}
        self._outcomes: Sequence[Outcome | None] = [None] * len(site.scenario.robots)
        self._places: dict[str, list[dict[str, float]]] = {
            "obstacles": [],
            **hazard_places(site, []),
        }
        try:
            with contextlib.ExitStack() as stack:
                folder.mkdir(parents=True, exist_ok=True)
                if not stack.enter_context(live_folder.locked(folder, _LOCK_PATIENCE_S)):
                    cure = "Stop the other monitor_node, or name a new folder."
                    raise InputError(folder, "out", "is being recorded in already", cure)
                self._open(datetime.now().timestamp() if simulated else now)
                self._lock = stack.pop_all()
        except OSError as error:
            cure = "Name a folder that you can write."
            raise InputError(folder, "out", f"cannot be used ({error.strerror})", cure) from None
        self._origin = 0.0 if simulated else self._started_at.timestamp()
        self._checkpoint_time = self._score.time
        # Orders from while no recorder ran count from when they were given.
        self._listening_since = self._time_at(now)
        self._note_edit(self._listening_since)

    def apply(self, site: Site, now: float) -> None:
        """What follows is judged by this revision."""
        if site.opened is not self._site:
            earlier, self._site = self._site, site.opened
            self._owners = resampled(self._owners, earlier.grid, site.grid, 0) * site.coverable
            self._outcomes = [None] * len(self._outcomes)
            self._note_edit(self._time_at(now))

    def on_orders(self, orders: Orders, now: float) -> None:
        rules, time = self._rules, self._time_at(now)
        known = {order.id for order in rules.orders}
        if not (new := [order for order in orders.orders if order.id not in known]):
            return
        for given_at, id, kind, zone in new:
            earliest = max([self._score.time, *(order.time for order in rules.orders[-1:])])
            at = given_at - rules.origin
            at = max(at, earliest) if at < self._listening_since else max(time, earliest)
            rules.orders.append(GivenOrder(round(at + 1e-6, 6), kind, zone, id))
        self._score.service.note_change()
        write_orders(self._folder, rules)

    def add(self, beacon: Beacon, now: float) -> None:
        time = self._time_at(now)
        last_time, last_stamp = self._last.get(beacon.robot, (-math.inf, -math.inf))
        sent_apart = beacon.stamp - last_stamp
        if time == last_time or -self._gap <= sent_apart <= 0:
            return
        self._last[beacon.robot] = time, beacon.stamp
        status = beacon.status
        covering = status.covering and max(time - last_time, abs(sent_apart)) <= self._gap
        name, (x, y, yaw) = self._site.scenario.names[beacon.robot], beacon.pose
        line = f"{time},{name},{x:.4f},{y:.4f},{yaw:.4f},{covering:d},{status.state}\n"
        self._rows.append((time, line))
        self._score.add(beacon._replace(stamp=time, status=status if covering else Status()))
        self._incidents.on_beacon(beacon, time)

    def advance(self, now: float) -> None:
        """Time passes, also while no beacon comes."""
        self._incidents.advance(time := self._time_at(now))
        # Or a fleet that has died would keep the verdict of its last beacon.
        if self._score.time > 0 and time > self._score.time + _SILENCE_S:
            self._score.advance(time)
            self._silent_until = time

    def flush(self) -> None:
        """If the disk is full, these rows are lost: memory must not fill as well."""
        rows, self._rows = self._rows, []
        if rows:
            self._days.append(rows)
        self._incidents.flush()

    def delete_old_days(self) -> None:
        """Does a little of that work, so call it often."""
        self._retention.take_turn(max(self._score.time, self._incidents.time))

    def refresh(
        self,
        outcomes: Sequence[Outcome | None],
        obstacles: Sequence[Ints] = (),
        hazards: Sequence[Hazards] = (),
    ) -> None:
        """Bring every file up to date. A robot's outcome is None while it is not known."""
        self.flush()
        if any(new is not old for new, old in zip(outcomes, self._outcomes, strict=True)):
            self._update_regions(outcomes)
        self._places = {"obstacles": obstacle_places(self._site, obstacles)}
        self._places |= hazard_places(self._site, hazards)
        self._write_summary()
        if self._score.time >= self._checkpoint_time + _CHECKPOINT_PERIOD_S:
            self._checkpoint_time = self._score.time
            self._score.save(self._folder / files.CHECKPOINT)

    def close(
        self,
        outcomes: Sequence[Outcome | None],
        obstacles: Sequence[Ints] = (),
        hazards: Sequence[Hazards] = (),
    ) -> None:
        with self._lock:
            self._incidents.finish()
            self._checkpoint_time = -math.inf
            self.refresh(outcomes, obstacles, hazards)

    def _time_at(self, now: float) -> float:
        time, latest = round(now - self._origin, 6), max(self._score.time, self._incidents.time)
        if time < latest:
            # The clock was set back, or a simulator restarted. Rows stay in order, after a gap.
            time = round(latest + 2 * self._gap, 6)
            self._origin = now - time
        return time

    def _open(self, wall_time: float) -> None:
        folder, site = self._folder, self._site
        earlier = live_folder.earlier_summary(folder, site, self._pose_source)
        self._started_at = (
            live_folder.start_of(folder, earlier)
            if earlier
            else datetime.fromtimestamp(math.floor(wall_time), timezone.utc)
        )
        has_input = (folder / files.INPUT).exists()
        is_simulated = self._pose_source != live_folder.REAL
        first = build_site(read_scenario(folder / files.SCENARIO)) if has_input else site
        self._rules = rules = read_rules(folder, first, self._started_at, is_simulated)
        self._owners = owner_image(site, [])
        if has_regions := (folder / files.REGIONS).exists():
            self._owners = read_latest_owners(folder, rules, site)
        self._days = DayFiles(folder, site.scenario.names, self._started_at)
        self._silent_until = live_folder.silent_until(folder, earlier or {})
        end = max(self._days.end(), self._silent_until)
        self._incidents = LiveIncidents(folder / files.INCIDENTS, site.scenario.names)
        kept = read_inheritance(folder, rules, earlier or {})
        keeping = replace(site.scenario, keep_recordings=self._keep_s)
        self._retention = Retention(folder, rules, self._days, self._incidents, kept, keeping)
        self._score = RunningScore(rules)
        self._score.restore(folder / files.CHECKPOINT, end)
        if self._score.time < kept.time:
            self._score = RunningScore(rules, kept)
        if self._score.time < end:
            for row in self._days.read(self._score.time, end):
                self._score.add(row)
            self._score.advance(end)
        self._summary: dict[str, Any] = summarise(site, self._seed, self._owners, [], live=True)
        self._summary["rounds"] = earlier.get("rounds", 0) if earlier else 0
        # First, since it is what marks the folder as ours.
        self._write_summary()
        live_folder.add_input(folder, site)
        if not has_regions:
            write_owners(folder, self._owners)
        self._incidents.flush()

    def _note_edit(self, time: float) -> None:
        folder, site = self._folder, self._site
        before = Revision(read_scenario(latest_scenario(folder)))
        if changes := Revision(site.scenario).changes_from(before):
            add_edit(folder, self._rules, time, site, changes)
            self._score.service.note_change()
            write_owners(folder, self._owners)
            self._summary = summarise(site, self._seed, self._owners, [], live=True)
            self._write_summary()

    def _update_regions(self, outcomes: Sequence[Outcome | None]) -> None:
        """A robot whose region is not known keeps what no other has claimed since."""
        heard = {robot: time for robot, (time, _) in self._last.items()}
        owners = self._owners.copy()
        for robot in sorted(range(len(outcomes)), key=lambda robot: heard.get(robot, -1.0)):
            if outcome := outcomes[robot]:
                owners[owners == robot + 1] = 0
                claimed = owner_image(self._site, [outcome.region]) > 0
                owners = np.where(claimed, robot + 1, owners).astype(np.uint8)
        if (owners != self._owners).any():
            has_history = self._rules.edits or (self._folder / files.REGION_HISTORY).exists()
            if self._owners.any() and not has_history:
                # A recording that began without a history keeps the regions that it had.
                add_to_history(self._folder, 0.0, self._owners)
            edited_at = [edit.time for edit in self._rules.edits[-1:]]
            add_to_history(self._folder, max([self._score.time, *edited_at]), owners)
        write_owners(self._folder, owners)
        self._owners, self._outcomes = owners, list(outcomes)
        known = [outcome for outcome in outcomes if outcome]
        site = self._site.with_closed(self._score.service.stretch.site.closed)
        self._summary = summarise(site, self._seed, owners, known, live=True)

    def _write_summary(self) -> None:
        kept, is_real = self._retention.kept, self._pose_source == live_folder.REAL
        self._score.forget_before(kept.time)
        run: dict[str, Any] = {
            "started_at": self._started_at.strftime(files.TIME_FORMAT),
            "pose_source": self._pose_source,
            **kept.figures(self._started_at if is_real else None),
            **self._places,
            "incidents": self._incidents.counts(),
        }
        if self._silent_until:
            run[live_folder.SILENT_UNTIL] = self._silent_until
        if self._rules.edits:
            run["format_version"] = files.EDITED_FORMAT_VERSION
        figures = self._score.figures() if self._score.time > 0 else {}
        if figures:
            write_service(self._folder, rows := self._score.service.rows())
            figures |= service_figures(self._site, rows)
        files.write_summary(self._folder, self._summary | run | figures)
