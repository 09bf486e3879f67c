"""One run as plain data, which holds all of its input, and what can come of it."""

from __future__ import annotations

import hashlib
import json
import pkgutil
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

from epc_coverage.errors import EpcError
from epc_coverage.scenario.bundle import unpack

Json = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """All that decides a run's result. It names no file, so any computer can run it."""

    # As 'module:function'. It takes the scenario and the arguments, and returns a JSON object.
    work: str
    # As JSON.
    arguments: str
    # The packed scenario, and what messages call it.
    bundle: str
    source: str
    # What the computer that runs it must have, as `Needs` in JSON.
    needs: str

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()


@dataclass(frozen=True)
class Finished:
    """A job's result."""

    result: Json
    cpu_s: float
    # Those of the computer that ran it: see `Software`.
    libraries: dict[str, str]


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a job that raised an exception, or that kills its processes."""

    reason: str


@dataclass(frozen=True)
class Death:
    """The process that ran a job has died, which need not be the job's fault."""

    reason: str
    # Whether the job has been through several processes already.
    is_repeated: bool = False


Outcome = Finished | Failure | Death


class Runner(Protocol):
    """Where jobs run: on this computer's cores, or on a cluster."""

    def admit(self, needs: str) -> list[dict[str, str]]:
        """The libraries of each computer that would run such jobs. Raises if one is unfit."""

    def slots(self) -> int:
        """How many jobs it can run at once."""

    def run_only(self, jobs: list[Job]) -> None:
        """Starts those that are not running, and gives up all others."""

    def ended(self) -> dict[Job, Outcome]:
        """Waits up to a second for jobs to end. Each is told once."""

    def close(self) -> None:
        """Gives up every job."""


def perform(job: Job) -> Json:
    """The result and its CPU time, or else the `failure`, since exceptions are not plain data."""
    began = time.process_time()
    try:
        with tempfile.TemporaryDirectory() as folder:
            scenario = unpack(job.bundle, Path(folder), Path(job.source))
            result = pkgutil.resolve_name(job.work)(scenario, **json.loads(job.arguments))
        # So that a result is the same whether it was just run, sent or kept.
        return {"result": json.loads(json.dumps(result)), "cpu_s": time.process_time() - began}
    except Exception as error:
        return {"failure": str(error) if isinstance(error, EpcError) else repr(error)}


def outcome_of(reply: Json, libraries: dict[str, str]) -> Finished | Failure:
    if "failure" in reply:
        return Failure(reply["failure"])
    return Finished(reply["result"], reply["cpu_s"], libraries)
