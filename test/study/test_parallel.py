"""Jobs in processes of their own."""

import contextlib
import multiprocessing
import os
import signal
import sys
import time

import pytest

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


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_ctrl_c_during_a_fork_waits_until_the_process_can_be_ended(monkeypatch):
    fork, children = os.fork, []

    def interrupted_fork():
        if pid := fork():
            children.append(pid)
            signal.raise_signal(signal.SIGINT)
        return pid

    monkeypatch.setattr(os, "fork", interrupted_fork)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), contextlib.closing(Workers(work)) as workers:
            workers.result("hangs")
    finally:
        signal.signal(signal.SIGINT, before)
    with pytest.raises(ProcessLookupError):
        os.kill(children[0], 0)
