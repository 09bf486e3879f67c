"""Jobs that simulate nothing, for tests of how a study's jobs are run."""

import os
import signal
import time
from pathlib import Path

from epc_coverage.errors import InputError
from support.waiting import wait_until


def work(scenario, does, notes):
    """Each try leaves a file in the folder `notes`, named after what it does and its process."""
    tries = len(tries_of(notes, does))
    Path(notes, f"{does}.{os.getpid()}").touch()
    if does == "dies" or (does == "dies once" and not tries):
        os.kill(os.getpid(), signal.SIGKILL)
    if does == "exits":
        os._exit(3)
    if does == "refuses":
        raise InputError("site.yaml", "law", "is unknown", "Name another.")
    if does == "kills its worker":
        wait_until(lambda: tries_of(notes, "stands by"))
        os.kill(os.getppid(), signal.SIGKILL)
    if does in ("hangs", "kills its worker") or (does == "stands by" and not tries):
        time.sleep(600)
    return {"pid": os.getpid(), "margin": scenario.margin}


def tries_of(notes, does):
    """The ids of their processes."""
    return [int(note.suffix[1:]) for note in Path(notes).glob(f"{does}.*")]


def jobs_that(workers, scenario, notes, *doings):
    return [workers.job(work, scenario, 60, does=does, notes=str(notes)) for does in doings]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
