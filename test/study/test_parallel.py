"""Jobs in processes of their own."""

import contextlib
import multiprocessing
import os
import signal
import time

from epc_coverage.errors import InputError
from epc_coverage.study.parallel import Failure, Workers


def work(job):
    if job == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if job == "exits":
        os._exit(3)
    if job == "refuses":
        raise InputError("site.yaml", "law", "is unknown", "Name another.")
    if job == "hangs":
        time.sleep(600)
    return os.getpid()


def test_a_job_that_fails_costs_only_itself():
    jobs = ["dies", "first", "exits", "refuses", "second"]
    with contextlib.closing(Workers(work, 2)) as workers:
        dies, first, exits, refuses, second = (workers.result(job, jobs) for job in jobs)
    assert "Killed" in dies.reason
    assert "status 3" in exits.reason
    assert refuses == Failure("site.yaml: law: is unknown. Name another.")
    assert (type(first), type(second)) == (int, int)
    assert len({first, second, os.getpid()}) == 3


def test_work_that_is_no_longer_wanted_is_given_up():
    before = set(multiprocessing.active_children())
    with contextlib.closing(Workers(work, 2)) as workers:
        workers.result("first", ["hangs"])
        ahead = set(multiprocessing.active_children()) - before
        workers.result("second")
        assert ahead
        assert not any(process.is_alive() for process in ahead)
        workers.result("third", ["hangs"])
    assert set(multiprocessing.active_children()) <= before
