"""Runs jobs on an existing Dask cluster. Only text is sent, and only text comes back."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import os
import pkgutil
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import asdict
from typing import Any

import dask
import distributed
from dask.utils import parse_timedelta
from distributed.comm.addressing import get_address_host_port
from distributed.comm.core import connect

from epc_coverage import __version__
from epc_coverage.errors import EpcError, InputError, one_line
from epc_coverage.study import cluster_task
from epc_coverage.study.job import Death, Job, Outcome, outcome_of
from epc_coverage.study.local_cores import cores, death_by
from epc_coverage.study.software import Needs, software_for

_CURE = "Give the address that `dask scheduler` prints, like tcp://10.0.0.5:8786."
_REINSTALL = f"Install the same epc_coverage {__version__} there as here, and restart it"
# They are one and the same from Python 3.11.
_TIMEOUTS = TimeoutError, asyncio.TimeoutError


class Cluster:
    """A `Runner`. Dask itself gives the task of a dead worker to another."""

    def __init__(self, address: str, tell: Callable[[str], object]) -> None:
        self._address, self._tell = address, tell
        self._patience_s = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        self._running: dict[Job, Any] = {}
        self._news = threading.Event()
        # The worker on which a job's process last died.
        self._died_on: dict[Job, str] = {}
        self._threads: dict[str, int] = {}
        # By a job's needs, this computer's libraries.
        self._ours: dict[str, dict[str, str]] = {}
        self._warned: set[str] = set()
        # It logs a traceback for every lost connection, and warns of libraries that do not matter.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="distributed")
        self._client = self._connect()
        try:
            with self._connected():
                self._await_workers()
                self._check_releases()
        except BaseException:
            self.close()
            raise

    def admit(self, needs: str) -> list[dict[str, str]]:
        self._ours[needs] = software_for(Needs.from_json(needs).plugins).libraries
        found = [self._ours[needs]]
        with self._connected():
            for worker, said in self._ask(cluster_task.inspect, needs).items():
                if isinstance(said, Exception):
                    raise self._unfit(worker, f"cannot run a study ({said!r}). {_REINSTALL}")
                found.append(self._libraries_in(json.loads(said), worker, needs))
        return found

    def slots(self) -> int:
        return sum(self._threads.values())

    def run_only(self, jobs: list[Job]) -> None:
        with self._connected():
            if unwanted := [self._running.pop(job) for job in self._running.keys() - jobs]:
                self._client.cancel(unwanted)
            for job in jobs:
                if job not in self._running:
                    self._running[job] = self._submit(job)
                    self._running[job].add_done_callback(lambda _: self._news.set())

    def ended(self) -> dict[Job, Outcome]:
        ended: dict[Job, Outcome] = {}
        with self._connected():
            self._news.wait(1)
            self._news.clear()
            for job, future in list(self._running.items()):
                # A result may die with its worker before it is fetched, and is then made again.
                with contextlib.suppress(*_TIMEOUTS):
                    if future.done():
                        ended[job] = self._outcome(job, future)
                        del self._running[job]
            if not ended:
                self._await_workers()
        return ended

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that has left."""
        with contextlib.suppress(OSError, *_TIMEOUTS):
            self._client.close()

    def _connect(self) -> Any:
        try:
            # Without a host, Dask would choose one.
            if not get_address_host_port(self._address)[0]:
                raise ValueError("no host")
        except (ValueError, NotImplementedError, ImportError):
            problem = f"'{self._address}' is not the address of a Dask scheduler"
            raise InputError("--cluster", "", problem, _CURE) from None
        try:
            # A client would wait for ever on a port that is open but silent, like a web server's.
            asyncio.run(asyncio.wait_for(_shake_hands(self._address), self._patience_s))
            return distributed.Client(self._address, set_as_default=False)  # type: ignore[no-untyped-call]
        except Exception as error:
            cause = (
                f"within {self._patience_s:g} s" if isinstance(error, _TIMEOUTS) else f"({error})"
            )
            problem = f"no Dask scheduler answers at {self._address} {cause}"
            raise InputError("--cluster", "", problem, _CURE) from None

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_lost = isinstance(error, (OSError, CancelledError, *_TIMEOUTS))
            if isinstance(error, EpcError) or (self._client.status == "running" and not is_lost):
                raise
            raise EpcError(
                f"The scheduler at {self._address} has stopped answering, or has cancelled the "
                "study. Start it again, or leave out --cluster."
            ) from None

    def _await_workers(self) -> None:
        deadline = time.monotonic() + self._patience_s
        if not (threads := self._client.nthreads()):
            self._tell(f"The cluster has no workers. Waiting {self._patience_s:g} s for one.")
        while not threads:
            if time.monotonic() > deadline:
                raise EpcError(
                    f"The cluster at {self._address} has no workers. Start some with "
                    f"`dask worker {self._address}`, or leave out --cluster."
                )
            time.sleep(0.2)
            threads = self._client.nthreads()
        self._threads = threads

    def _check_releases(self) -> None:
        """With a function of the standard library, since they may lack every one of ours."""
        ask = pkgutil.resolve_name, "epc_coverage:__version__"
        releases = {f"worker at {name}": said for name, said in self._ask(*ask).items()}
        try:
            # It runs no job, but it does load each task.
            releases[f"scheduler at {self._address}"] = self._client.run_on_scheduler(*ask)
        except ImportError as error:
            releases[f"scheduler at {self._address}"] = error
        for who, said in releases.items():
            if said != __version__:
                has = f"has release {said} of" if isinstance(said, str) else "cannot import"
                raise EpcError(one_line(f"The {who} {has} epc_coverage. {_REINSTALL}."))

    def _ask(self, function: Any, text: str) -> dict[str, Any]:
        """By worker, the answer or the exception. One that has just died is left out."""
        answers = self._client.run(function, text, on_error="return")
        return {name: said for name, said in answers.items() if not isinstance(said, OSError)}

    def _submit(self, job: Job) -> Any:
        others = [name for name in self._threads if name != self._died_on.get(job)]
        elsewhere = {"workers": others, "allow_other_workers": True}
        # The last digits of long sums depend on OpenBLAS's threads, and Dask would set them to 1.
        given = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS")
        key = f"epc-{uuid.uuid4().hex}"
        return self._client.submit(
            cluster_task.attempt,
            json.dumps({"job": asdict(job), "key": key, "threads": given or str(cores())}),
            key=key,
            **(elsewhere if others and job in self._died_on else {}),
        )

    def _outcome(self, job: Job, future: Any) -> Outcome:
        try:
            reply = json.loads(future.result(self._patience_s))
        except distributed.KilledWorker:
            return Death("Every worker that took it died.", is_repeated=True)
        except Exception as error:
            if future.status != "error":
                raise
            # A worker that joined later has not been checked.
            self._check_releases()
            raise EpcError(one_line(f"A worker could not start a run ({error!r}).")) from None
        libraries = self._libraries_in(reply, reply["worker"], job.needs)
        if "status" in reply:
            self._died_on[job] = reply["worker"]
            return death_by(reply["status"])
        return outcome_of(reply, libraries)

    def _libraries_in(self, reply: dict[str, Any], worker: str, needs: str) -> dict[str, str]:
        if reply["unmet"]:
            raise self._unfit(worker, reply["unmet"])
        theirs: dict[str, str] = reply["libraries"]
        differences = ", ".join(
            f"{name} {theirs.get(name, 'missing')} (here {version})"
            for name, version in self._ours[needs].items()
            if theirs.get(name) != version
        )
        if differences and differences not in self._warned:
            self._warned.add(differences)
            self._tell(one_line(f"Figures may differ, since worker {worker} has {differences}."))
        return theirs

    def _unfit(self, worker: str, problem: str) -> EpcError:
        return EpcError(one_line(f"The worker at {worker} {problem}."))


async def _shake_hands(address: str) -> None:
    security = distributed.Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    await (await connect(address, **security)).close()  # type: ignore[no-untyped-call]
