"""Rebuilds a folder's report from that folder alone: of the whole run, or of one shift."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

import jinja2

from epc_coverage.arrays import Ints
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.resampling import resampled
from epc_coverage.results import folder as files
from epc_coverage.results.incidents.incident import CONTACT
from epc_coverage.results.incidents.table import counts_by_code, read_incidents
from epc_coverage.results.page.contents import Replay, Report
from epc_coverage.results.page.writer import write_page
from epc_coverage.results.recording import live_folder
from epc_coverage.results.region_files import RegionHistory
from epc_coverage.results.replay.frames import ReplayFrames
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.service_table import write_service
from epc_coverage.results.shift import Shift, read_shift
from epc_coverage.results.stored import StoredResult
from epc_coverage.results.summary import (
    add_run_figures,
    region_figures,
    site_figures,
    without_regions,
)
from epc_coverage.results.writing import write_history, write_views
from epc_coverage.scenario.events import failed_at
from epc_coverage.scenario.hours import moment
from epc_coverage.world.job import takes_breaks
from epc_coverage.world.site import Site

# Seconds replayed, of how many.
ShowTime = Callable[[float, float], None]
_ROWS_PER_PROGRESS = 10_000
# What a shift's summary keeps of the whole run's.
_PROVENANCE = "format_version epc_version law planner seed rounds started_at pose_source"
_IF_KNOWN = ("conditions",)


@contextlib.contextmanager
def reporting_on(folder: Path) -> Iterator[Reporter]:
    with live_folder.keeping_days(folder):
        yield Reporter(folder)


def report_day(folder: Path, day: date, out: Path) -> None:
    """Of one day by the site's clocks, or as much of it as is held. `folder` is only read."""
    with reporting_on(folder) as result:
        scenario, origin = result.site.scenario, result.rules.origin
        start, end = (moment(day, minutes, scenario.time_zone) - origin for minutes in (0, 24 * 60))
        start, end = max(start, result.kept.time), min(end, result.end)
        if end - start < scenario.step:
            raise InputError(folder, "", f"holds nothing of {day}", "Choose another day.")
        result.report_shift(Shift(start, end, result.origin()), out, lambda *_: None)


class Reporter(StoredResult):
    """A result folder, opened to be scored again."""

    def rebuild(
        self, show_time: ShowTime, since: str | None, until: str | None
    ) -> tuple[Path, Report]:
        """The folder that holds the new report, and that report."""
        if since is None and until is None:
            with files.explaining_full_disk(self.folder):
                return self.folder, self._report_all(show_time)
        if not self.end:
            raise InputError(self.folder, "--from and --to", "it holds no run", "Leave them out.")
        held = self.kept.time, self.end
        shift = read_shift(since, until, held, self.site.scenario.step, self.origin())
        out = self.folder / files.SHIFTS / shift.folder_name
        return out, self.report_shift(shift, out, show_time)

    def read(self, until: float) -> Report:
        """The report of the time up to `until`. Nothing is written."""
        if until >= self.end - SLACK:
            return self._whole(lambda *_: None)
        return Report(*self._shift(Shift(self.kept.time, until, self.origin()), lambda *_: None))

    def report_shift(self, shift: Shift, out: Path, show_time: ShowTime) -> Report:
        parts = self._shift(shift, show_time)
        with files.staged_result(out) as staging:
            return write_views(staging, *parts)

    def _report_all(self, show_time: ShowTime) -> Report:
        folder, report = self.folder, self._whole(show_time)
        score = report.run.score if report.run else None
        with self._blaming_the_summary():
            write_page(folder / files.REPORT, report)
        if score and not self.days:
            write_service(folder, score.service.rows())
        if self.days and score:
            write_history(folder, score)
            with live_folder.locked(folder) as no_recorder:
                if no_recorder and self.days.end() == self.last_row_at:
                    write_service(folder, score.service.rows())
                    files.write_summary(folder, report.summary)
        return report

    def _whole(self, show_time: ShowTime) -> Report:
        stored = self.summary
        # A live recording is judged over all its time.
        start = self.kept.time if self.days else None
        replay = self._replay(start, self.end, show_time) if self.end else None
        fresh = self._figures(self.site, self.owners, replay.frames.score if replay else None)
        with self._blaming_the_summary():
            _check_lists(self.site, stored)
            if self.days:
                # The recorder may have written regions.png after the summary that was read.
                summary = stored | fresh | {"warnings": stored["warnings"]}
                summary |= self._incident_figures(self.kept.time, math.inf)
            else:
                summary = _completed(stored, fresh)
            return Report(self.site, summary, self.owners, replay)

    def _shift(
        self, shift: Shift, show_time: ShowTime
    ) -> tuple[Site, dict[str, Any], Ints, Replay]:
        replay = self._replay(shift.start, shift.end, show_time)
        site, regions = self.site_before(shift.end), replay.regions
        owners = resampled(self.owners, self.site.grid, site.grid, 0) * site.coverable
        owners = regions.owners_at(shift.end) if regions.times else owners
        with self._blaming_the_summary():
            summary = {key: self.summary[key] for key in _PROVENANCE.split()}
            summary |= {key: self.summary[key] for key in _IF_KNOWN if key in self.summary}
            earlier = [w for w in self.summary["warnings"] if w not in self.site.warnings]
        summary |= {"shift": shift.figures(), **self._figures(site, owners, replay.frames.score)}
        summary |= self._incident_figures(shift.start, shift.end)
        summary["warnings"] += [*(f"Of the whole run: {w}" for w in earlier), *shift.warnings]
        return site, summary, owners, replay

    def _incident_figures(self, start: float, end: float) -> dict[str, Any]:
        if not (path := self.folder / files.INCIDENTS).exists():
            return {}
        counts = Counter(row.code for row in read_incidents(path) if row.overlaps(start, end))
        contacts = {"contacts": counts[CONTACT]} if "contacts" in self.summary else {}
        return {"incidents": counts_by_code(counts), **contacts}

    def _figures(self, site: Site, owners: Ints, score: Score | None) -> dict[str, Any]:
        live, has_history = self.days is not None, (self.folder / files.REGION_HISTORY).exists()
        until = score.end if score and has_history else self.end
        failed = failed_at(site.scenario.events, until) if score and not live else ()
        then = site.with_closed(score.service.stretch.site.closed) if score else site
        # Who was on duty at a time shows only in who had floor.
        skips = live or (score is not None and takes_breaks(site.scenario))
        figures = site_figures(site) | region_figures(then, owners, skips, failed)
        if self.summary.get("border_m", 0) is None:
            figures = without_regions(figures)
        if score:
            add_run_figures(figures, site, owners, score)
        return figures | self.kept.figures(self.origin())

    def _replay(self, shift_start: float | None, end: float, show_time: ShowTime) -> Replay:
        site, first = self.site_before(end), self.kept.time
        frames = ReplayFrames(site, end, shift_start, self.kept, self.rules)
        for count, row in enumerate(self.rows(end), 1):
            frames.add(row)
            if count % _ROWS_PER_PROGRESS == 0:
                show_time(row.stamp - first, end - first)
        frames.finish()
        show_time(end - first, end - first)
        return Replay(
            frames, RegionHistory(self.folder, site, self.rules), self.origin(), self.folder
        )

    @contextlib.contextmanager
    def _blaming_the_summary(self) -> Iterator[None]:
        try:
            yield
        except (jinja2.UndefinedError, ArithmeticError, KeyError, TypeError, ValueError) as error:
            problem = f"has a missing or wrong figure ({error})"
            path = self.folder / files.SUMMARY
            raise InputError(path, "", problem, "Restore the file.") from None


def _completed(stored: dict[str, Any], fresh: dict[str, Any]) -> dict[str, Any]:
    """With the figures that the release which wrote it did not have."""
    lists = {
        key: [new | old for new, old in zip(fresh[key], stored[key], strict=True)]
        for key in ("robots", "zones")
    }
    added = {key: value for key, value in fresh.items() if key not in stored}
    outside = fresh["outside_zones"] | stored.get("outside_zones", {})
    return stored | added | lists | {"outside_zones": outside}


def _check_lists(site: Site, summary: dict[str, Any]) -> None:
    """The page would show wrong ones without complaint."""
    warnings = summary["warnings"]
    if not isinstance(warnings, list) or not all(isinstance(line, str) for line in warnings):
        raise ValueError("'warnings' is not a list of texts")
    if [robot["name"] for robot in summary["robots"]] != site.scenario.names:
        raise ValueError(f"'robots' are not those of {files.SCENARIO}")
