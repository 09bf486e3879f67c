"""A real Dask scheduler and worker processes, which listen only on 127.0.0.1."""

import contextlib
import json
import os
import signal
import subprocess
import sys

from support.floors import ROOT
from support.waiting import wait_until

_LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
# Python runs this at the start of a worker, and of every process that the worker starts.
_BLINDFOLD = """
import os, sys
def refuse(event, arguments):
    if event == "open" and os.path.abspath(str(arguments[0])).startswith({hidden!r}):
        raise FileNotFoundError("this is on another computer")
sys.addaudithook(refuse)
"""


class Cluster:
    """Its workers cannot open anything in the folder `hidden`."""

    def __init__(self, stack, folder, hidden, **settings):
        self._stack, self._folder = stack, folder
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(_BLINDFOLD.format(hidden=str(hidden)))
        paths = [folder, ROOT, ROOT / "test", *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        self._environment = os.environ | settings
        self._environment["PYTHONPATH"] = os.pathsep.join(str(path) for path in paths if path)
        self._environment["DASK_TEMPORARY_DIRECTORY"] = str(folder)
        note = folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", note)
        wait_until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        self.address = json.loads(note.read_text())["address"]

    def add_workers(self, count, *flags):
        """Of two threads each."""
        flags = self.address, "--nthreads", "2", "--memory-limit", "0", *flags
        workers = [self._start("dask_worker", *flags) for _ in range(count)]
        with self.client() as client:
            client.wait_for_workers(count, timeout=120)
        return workers

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False, timeout=60)

    def _start(self, program, *flags):
        process = subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{program}", *_LOCAL, *flags],
            cwd=self._folder,
            env=self._environment,
            start_new_session=True,
        )
        self._stack.callback(_end, process)
        return process


def _end(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextlib.contextmanager
def dask_cluster(folder, hidden, **settings):
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, folder, hidden, **settings)
