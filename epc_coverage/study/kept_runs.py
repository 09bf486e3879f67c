"""Finished runs on disk, from which an interrupted study resumes."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from epc_coverage.atomic import replacing
from epc_coverage.study.job import Finished, Job

FORMAT_VERSION = 1
FOLDER_VARIABLE = "EPC_RUNS_DIR"
_SUFFIX = ".run.json"
_ABANDONED_AFTER_S = 30 * 86_400


class KeptRuns:
    """A file for each run, named by its job's key, so that all studies can share one folder."""

    def __init__(self) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        self.folder = Path(os.environ.get(FOLDER_VARIABLE) or Path(cache, "epc_coverage", "runs"))

    def find(self, job: Job) -> Finished | None:
        """A file that is damaged, or of another format, only costs its run."""
        try:
            kept = json.loads(self._path(job).read_bytes())
            if (kept.pop("format_version"), kept.pop("key")) != (FORMAT_VERSION, job.key):
                return None
            return Finished(dict(kept["result"]), float(kept["cpu_s"]), kept["libraries"])
        except (OSError, ValueError, RecursionError, LookupError, TypeError, AttributeError):
            return None

    def keep(self, job: Job, run: Finished) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        document = {"format_version": FORMAT_VERSION, "key": job.key, **asdict(run)}
        with replacing(self._path(job)) as path:
            path.write_text(json.dumps(document), encoding="utf-8")

    def forget(self, jobs: Iterable[Job]) -> None:
        """And the runs of studies that nobody has resumed."""
        with contextlib.suppress(OSError):
            for job in jobs:
                self._path(job).unlink(missing_ok=True)
            for path in self.folder.glob(f"*{_SUFFIX}"):
                if path.stat().st_mtime < time.time() - _ABANDONED_AFTER_S:
                    path.unlink()

    def _path(self, job: Job) -> Path:
        return self.folder / f"{job.key}{_SUFFIX}"
