"""A result folder is written aside and moved in whole, so a failed run leaves the last one be."""

from __future__ import annotations

import contextlib
import errno
import json
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from epc_coverage.atomic import replacing
from epc_coverage.errors import EpcError, InputError
from epc_coverage.scenario.copying import copied_names

# A live recording has its trajectories in a file a day, which a reader of format 1 would miss.
FORMAT_VERSION, LIVE_FORMAT_VERSION = 1, 2
# And a reader of format 2 would judge one that has been edited by its first rules.
EDITED_FORMAT_VERSION = 3
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
INPUT, REGIONS, TRAJECTORIES = "input", "regions.png", "trajectories.csv"
HISTORY, REPORT, SUMMARY = "history.csv", "report.html", "summary.json"
DAYS, CHECKPOINT, SHIFTS = "trajectories", ".checkpoint.npz", "shifts"
SCENARIO = f"{INPUT}/scenario.yaml"
REGION_HISTORY = "region_history"
INCIDENTS, PEOPLE, SERVICE = "incidents.csv", "people.csv", "service.csv"
REVISIONS, ORDERS = "revisions", "orders.json"
ENTRIES = (
    *(INPUT, REGIONS, REGION_HISTORY, TRAJECTORIES, INCIDENTS, PEOPLE),
    *(HISTORY, SERVICE, REPORT, SHIFTS, SUMMARY),
)
INHERITANCE = "deleted_days.npz"
LIVE_ENTRIES = (DAYS, INHERITANCE, CHECKPOINT, REVISIONS, ORDERS, *ENTRIES)
# What a summary's `judged_by` says that a cell is.
BY_AREA, BY_CENTRES = "area", "centres"
# In the summary of a run that was stopped: the seconds that it was meant to last at most.
CUT_SHORT = "cut_short_of_s"
_SET_ASIDE = "earlier-result"
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def staged_result(
    out: Path,
    entries: Sequence[str] = ENTRIES,
    hold_signals: bool = True,
    place: Callable[[Path], Path] | None = None,
) -> Iterator[Path]:
    """Yields a folder to fill. On success its `entries` replace those in `out`.

    `place` may look at the filled folder, and name a new one within `out` for it instead.

    Other files in `out` are left alone. With `hold_signals`, Ctrl-C cannot cut the move short;
    a library call may not touch the handlers, and relies on the move being undone.
    """
    uninterrupted = _uninterrupted if hold_signals else contextlib.nullcontext
    staging, created = out / f".unfinished-{uuid.uuid4().hex[:8]}", False
    try:
        with _refusing_unwritable(out, "--out", "folder"):
            if SUMMARY in entries:
                _refuse_foreign_files(out, entries)
            created = not out.exists()
            staging.mkdir(parents=True)
        with explaining_full_disk(out):
            yield staging
            with uninterrupted():
                if place and (elsewhere := place(staging)) != out:
                    staging.rename(elsewhere)
                else:
                    _move_in(staging, out, entries)
    finally:
        with uninterrupted(), contextlib.suppress(OSError):
            # If the old result could not be put back, this is its only copy.
            if not (staging / _SET_ASIDE).exists():
                shutil.rmtree(staging, ignore_errors=True)
            if created:
                out.rmdir()


@contextlib.contextmanager
def output_file(path: Path, flag: str) -> Iterator[Path]:
    """As `replacing`, for a file that the user named with `flag`."""
    with _refusing_unwritable(path, flag, "file"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            yield file


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    cure = "Name a folder that epc partition, epc simulate or monitor_node wrote."
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(path, "", f"cannot be read ({error.strerror})", cure) from None
    except (ValueError, RecursionError) as error:
        raise InputError(path, "", f"is not JSON ({error})", cure) from None
    if not isinstance(summary, dict) or not {"format_version", "epc_version"} <= summary.keys():
        raise InputError(path, "format_version", "is missing", cure)
    if summary["format_version"] not in (
        FORMAT_VERSION,
        LIVE_FORMAT_VERSION,
        EDITED_FORMAT_VERSION,
    ):
        raise InputError(
            path,
            "format_version",
            f"{summary['format_version']} is unknown",
            "Upgrade epc_coverage.",
        )
    return summary


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    with replacing(folder / SUMMARY) as path:
        path.write_text(text + "\n", encoding="utf-8")


def is_live(summary: dict[str, Any]) -> bool:
    return summary["format_version"] in (LIVE_FORMAT_VERSION, EDITED_FORMAT_VERSION)


@contextlib.contextmanager
def explaining_full_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        raise EpcError(
            f"{path}: cannot be written ({error.strerror}). What was there is unchanged. "
            "Free some space, or write elsewhere."
        ) from None


@contextlib.contextmanager
def _refusing_unwritable(path: Path, flag: str, kind: str) -> Iterator[None]:
    try:
        with explaining_full_disk(path):
            yield
    except OSError as error:
        cure = f"Name a {kind} that you can write."
        raise InputError(path, flag, f"cannot be used ({error.strerror})", cure) from None


def _refuse_foreign_files(out: Path, entries: Sequence[str]) -> None:
    taken = [name for name in (*ENTRIES, *entries) if (out / name).exists()]
    if not taken:
        return
    try:
        summary = read_summary(out)
    except InputError:
        raise InputError(
            out,
            "--out",
            f"holds {taken[0]}, which is not part of a result that this release wrote",
            "Name another folder, or move that away.",
        ) from None
    if is_live(summary):
        raise InputError(
            out, "--out", "holds the recording of a live fleet", "Name another folder."
        )


def _move_in(staging: Path, out: Path, entries: Sequence[str]) -> None:
    """All or nothing: on a full disk, even a rename can fail."""
    aside = staging / _SET_ASIDE
    # What the user added to the old input folder is theirs.
    ours = copied_names(out / INPUT) | {entry.name for entry in (staging / INPUT).glob("*")}
    added = [entry for entry in (out / INPUT).glob("*") if entry.name not in ours]
    moves = [(entry, staging / INPUT / entry.name) for entry in added if INPUT in entries]
    # The summary leaves first and comes last, so that it never vouches for a mixture.
    for source, target, names in ((out, aside, entries[::-1]), (staging, out, entries)):
        moves += [(source / name, target / name) for name in names if (source / name).exists()]
    with contextlib.ExitStack() as undo:
        aside.mkdir()
        undo.callback(aside.rmdir)
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
    shutil.rmtree(aside, ignore_errors=True)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
