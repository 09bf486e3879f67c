"""Opens a folder for a live recording: a new one, or an earlier one of the same site."""

from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from epc_coverage.atomic import unfinished
from epc_coverage.errors import InputError
from epc_coverage.results import folder as files
from epc_coverage.results.recording.rule_files import latest_scenario
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.revision import Revision
from epc_coverage.world.site import Site

REAL, SIMULATED = "localisation", "localisation in simulated time"
SILENT_UNTIL = "silent_until_s"
_CURE = "Name a new folder."


@contextlib.contextmanager
def locked(folder: Path, patience: float = 0.0) -> Iterator[bool]:
    """Whether nobody else writes there. The lock ends with its process, however that ends."""
    descriptor, deadline = os.open(folder, os.O_RDONLY), time.monotonic() + patience
    try:
        while not (held := _try_lock(descriptor)) and time.monotonic() < deadline:
            time.sleep(0.1)
        yield held
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def keeping_days(folder: Path) -> Iterator[None]:
    """For a reader of any result folder: no recorder deletes old days meanwhile."""
    with contextlib.ExitStack() as stack:
        # Most results have no days. Any other fault is for the reader to find and explain.
        with contextlib.suppress(OSError):
            descriptor = os.open(folder / files.DAYS, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
        yield


def earlier_summary(folder: Path, site: Site, pose_source: str) -> dict[str, Any] | None:
    """None for an empty folder. One that we may not add to is refused, untouched."""
    if not (folder / files.SUMMARY).exists():
        ours = unfinished(folder / files.SUMMARY)
        if others := sorted(entry.name for entry in folder.iterdir() if entry != ours):
            raise InputError(folder, "out", f"holds {others[0]}, and no recording", _CURE)
        return None
    try:
        summary = files.read_summary(folder)
    except InputError:
        problem = f"holds a {files.SUMMARY} that this release cannot add to"
        raise InputError(folder, "out", problem, _CURE) from None
    if not files.is_live(summary):
        raise InputError(folder, "out", "holds the result of a simulation or partition", _CURE)
    if summary.get("pose_source") != pose_source:
        problem = f"holds poses from {summary.get('pose_source')}, not from {pose_source}"
        raise InputError(folder, "out", problem, _CURE)
    # Without input/ and rows, the first recorder was killed while it set up.
    has_begun = (folder / files.INPUT).exists() or (folder / files.DAYS).exists()
    if has_begun and not _can_go_on(read_scenario(latest_scenario(folder)), site.scenario):
        problem = "holds a recording of another fleet, or of a map in another frame"
        raise InputError(folder, "out", problem, f"{_CURE} {files.SCENARIO} shows which.")
    return summary


def add_input(folder: Path, site: Site) -> None:
    if not (folder / files.INPUT).exists():
        staging = unfinished(folder / files.INPUT)
        shutil.rmtree(staging, ignore_errors=True)
        copy_scenario(site.scenario, staging)
        staging.rename(folder / files.INPUT)


def start_of(folder: Path, summary: dict[str, Any]) -> datetime:
    try:
        start = datetime.strptime(str(summary.get("started_at")), files.TIME_FORMAT)
    except ValueError:
        path = folder / files.SUMMARY
        raise InputError(path, "started_at", "is not a time", "Restore the file.") from None
    return start.replace(tzinfo=timezone.utc)


def silent_until(folder: Path, summary: dict[str, Any]) -> float:
    """The latest time at which a recorder had long been listening in vain, or 0."""
    schema = values.mapping({SILENT_UNTIL: values.positive}, ignore_unknown=True)
    return float(values.validate(schema, summary, folder / files.SUMMARY).get(SILENT_UNTIL, 0.0))


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _can_go_on(earlier: Scenario, scenario: Scenario) -> bool:
    """Any other difference is an edit, after which the recording is judged by the new rules."""

    def fleet(each: Scenario) -> tuple[object, ...]:
        robots = [(robot.name, robot.tool, robot.speed, robot.radius) for robot in each.robots]
        return each.step, each.gain, robots

    try:
        Revision(scenario).require_same_frame(Revision(earlier))
    except InputError:
        return False
    return fleet(earlier) == fleet(scenario)
