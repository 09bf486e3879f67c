"""Reads a result folder: simulated, partitioned, scored or recorded live."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.results import folder as files
from epc_coverage.results.recording import live_folder
from epc_coverage.results.recording.day_files import DayFiles
from epc_coverage.results.recording.inheritance import NOTHING, read_inheritance
from epc_coverage.results.recording.live_folder import REAL
from epc_coverage.results.recording.rule_files import read_rules
from epc_coverage.results.region_files import read_latest_owners
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.foreign_run import POSE_SOURCE
from epc_coverage.results.trajectories import read_trajectories
from epc_coverage.robot.messages import Beacon
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site


class StoredResult:
    """A result folder's summary, site and regions, and its rows on demand."""

    def __init__(self, folder: Path, site: Site | None = None) -> None:
        """`site` is the folder's, if that has been built already."""
        self.folder, self.summary = folder, files.read_summary(folder)
        # As at the end, and as at each time.
        self.site = site or self._site_of_run()
        self.rules = RuleHistory.of_simulation(self.site)
        if origin := self.origin():
            self.rules = RuleHistory(self.site, origin.timestamp())
        # Only a live recording has these.
        self.days: DayFiles | None = None
        self.kept = NOTHING
        if files.is_live(self.summary):
            started_at = live_folder.start_of(folder, self.summary)
            self.rules = read_rules(folder, self.site, started_at, is_simulated=origin is None)
            self.kept = read_inheritance(folder, self.rules, self.summary)
            self.days = DayFiles(folder, self.site.scenario.names, started_at)
            # Up to the last row that is there now. The summary may be some seconds behind.
            self.last_row_at = self.days.end()
            self.end = max(self.last_row_at, live_folder.silent_until(folder, self.summary))
            if self.last_row_at <= self.kept.time and "duration_s" in self.summary:
                raise InputError(folder / files.DAYS, "", "holds no rows", "Restore its files.")
            self.site = self.site_before(self.end)
        else:
            schema = values.mapping({"duration_s": values.positive}, ignore_unknown=True)
            found = values.validate(schema, self.summary, folder / files.SUMMARY)
            self.end = found.get("duration_s", 0.0)
        self.owners = read_latest_owners(folder, self.rules, self.site)

    def site_before(self, end: float) -> Site:
        """The revision on which a span of the run ends."""
        return self.rules.site_at(math.nextafter(end, -math.inf) if end else math.inf)

    def origin(self) -> datetime | None:
        """The date of time 0, if the clock was a real one."""
        summary = self.summary
        is_real = summary.get("pose_source") in (REAL, POSE_SOURCE) and summary.get("started_at")
        return live_folder.start_of(self.folder, summary) if is_real else None

    def rows(self, until: float) -> Iterator[Beacon]:
        if self.days:
            return self.days.read_from(self.kept.time, until)
        return self._rows_of_one_file(until)

    def _site_of_run(self) -> Site:
        """The cells that the stored figures are of. A live recording is always scored anew."""
        scenario = read_scenario(self.folder / files.SCENARIO)
        if self.summary.get("pose_source") == POSE_SOURCE:
            scenario = self._with_typed_names(scenario)
        # Release 0.1.0 did not say.
        by_centres = self.summary.get("judged_by", files.BY_CENTRES) == files.BY_CENTRES
        if by_centres and files.is_live(self.summary):
            # It fails if a keep-out has closed the way to a dock, say.
            with contextlib.suppress(InputError):
                return build_site(scenario)
        return build_site(scenario, by_centres)

    def _with_typed_names(self, scenario: Scenario) -> Scenario:
        """A scenario holds only names that ROS allows, and recorded robots may have any."""
        robot = values.mapping({"name": values.text}, ignore_unknown=True)
        typed = self.summary.get("robots")
        if not isinstance(typed, list) or len(typed) != len(scenario.robots):
            return scenario
        robots = (
            replace(ours, **values.validate(robot, theirs, self.folder / files.SUMMARY))
            for ours, theirs in zip(scenario.robots, typed, strict=True)
        )
        return scenario.with_robots(list(zip(robots, scenario.names, strict=True)))

    def _rows_of_one_file(self, until: float) -> Iterator[Beacon]:
        path, end = self.folder / files.TRAJECTORIES, 0.0
        for row in read_trajectories(path, self.site.scenario.names):
            if (end := row.stamp) > until + SLACK:
                return
            yield row
        # Real robots may fall silent; simulated ones have a row at every step.
        simulated = self.summary.get("pose_source") == "simulation"
        if simulated and end < self.end - self.site.scenario.step / 2:
            problem = f"ends at {end:g} s of a run of {self.end:g} s"
            raise InputError(
                path, "time", problem, "Restore the file, or run the simulation again."
            )
