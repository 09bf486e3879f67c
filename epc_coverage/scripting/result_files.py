"""Where a `Result` has its files: in the folder that was opened, or packed in memory."""

from __future__ import annotations

import contextlib
import io
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.results import folder as files
from epc_coverage.results.recording.live_folder import keeping_days


class FilesInMemory:
    """The files of a simulation, which leaves nothing on disk until it is saved."""

    def __init__(self, folder: Path) -> None:
        self._archive = io.BytesIO()
        with zipfile.ZipFile(self._archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in _files_in(folder):
                archive.write(path, path.relative_to(folder))

    @contextlib.contextmanager
    def opened(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="epc-") as scratch:
            with files.explaining_full_disk(folder := Path(scratch)):
                self._unpack(folder)
            yield folder

    def save(self, out: Path) -> None:
        with files.staged_result(out, hold_signals=False) as staging:
            self._unpack(staging)

    def _unpack(self, folder: Path) -> None:
        with zipfile.ZipFile(self._archive) as archive:
            archive.extractall(folder)


class FilesOnDisk:
    """The files of a result folder, which are read only when needed: a recording may be huge."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._summary = folder, files.read_summary(folder)
        if "shift" in self._summary:
            cure = f"Open the folder that holds {files.SHIFTS}/."
            raise InputError(folder, "", "holds only the report of one shift", cure)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Path]:
        now, then = files.read_summary(self._folder), self._summary
        # A live recording's figures change as it grows.
        keys = ["started_at"] if files.is_live(then) else then.keys()
        if any(now.get(key) != then.get(key) for key in keys):
            problem = "holds another result than when it was opened"
            raise InputError(self._folder, "", problem, "Open it again.")
        with keeping_days(self._folder):
            yield self._folder

    def save(self, out: Path) -> None:
        with self.opened() as folder:
            if out.resolve() == folder.resolve():
                return
            entries = files.LIVE_ENTRIES if files.is_live(self._summary) else files.ENTRIES
            paths = _files_in(folder)
            with files.staged_result(out, entries, hold_signals=False) as staging:
                for path in paths:
                    copy = staging / path.relative_to(folder)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, copy)


def _files_in(folder: Path) -> list[Path]:
    """The summary first, so that a growing recording's rows reach at least as far as it says."""
    entries = (folder / name for name in reversed(files.LIVE_ENTRIES))
    return [path for entry in entries for path in (entry, *entry.rglob("*")) if path.is_file()]
