"""What a Dask worker does with a job: it runs it in a new process, which is this module.

A worker's tasks are threads of one long-lived process. There, runs would share the global random
generators, keep old code of a plug-in, take each other down, and be impossible to stop.
"""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from epc_coverage.study.job import Job, Json, perform
from epc_coverage.study.software import Needs, software_for

_JOB, _REPLY = "job.json", "reply.json"


def inspect(needs: str) -> str:
    """As JSON, what is `unmet` here, if anything, and this computer's `libraries`."""
    wanted = Needs.from_json(needs)
    here = software_for(wanted.plugins)
    return json.dumps({"unmet": wanted.unmet_by(here), "libraries": here.libraries})


def attempt(request: str) -> str:
    """The same, with the reply of `perform`, or the exit `status` of a process that gave none."""
    from distributed import get_worker

    worker, asked = get_worker(), json.loads(request)
    reply: Json = json.loads(inspect(asked["job"]["needs"])) | {"worker": worker.address}
    if reply["unmet"]:
        return json.dumps(reply)
    # Dask clears this folder, even after a worker that was killed.
    with tempfile.TemporaryDirectory(dir=worker.local_directory) as scratch:
        Path(scratch, _JOB).write_text(json.dumps(asked["job"]), encoding="utf-8")
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "TMPDIR": scratch,
            "OPENBLAS_NUM_THREADS": asked["threads"],
            # Or idle threads would spin on cores that other runs need.
            "OPENBLAS_THREAD_TIMEOUT": "4",
        }
        command = [sys.executable, "-m", __name__, scratch]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as process:
            while process.poll() is None:
                # Dask cannot stop a thread, and only marks the task of a client that has left.
                task = worker.state.tasks.get(asked["key"])
                if task is None or task.state == "cancelled":
                    process.kill()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
        try:
            return json.dumps(reply | json.loads(Path(scratch, _REPLY).read_bytes()))
        except (FileNotFoundError, ValueError):
            return json.dumps(reply | {"status": process.returncode})


def _exit_with_worker() -> None:
    """The worker holds the other end of the pipe, and never writes to it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main(scratch: Path) -> None:
    threading.Thread(target=_exit_with_worker, daemon=True).start()
    reply = perform(Job(**json.loads((scratch / _JOB).read_bytes())))
    (scratch / _REPLY).write_text(json.dumps(reply), encoding="utf-8")
    sys.stdout.flush()
    # As a forked run does, without waiting for threads that a plug-in has left.
    os._exit(0)


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
