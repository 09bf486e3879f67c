"""Runs the real command line in this process."""

import contextlib
import io
from typing import NamedTuple

from epc_coverage.cli.main import main

# The cheapest law, and a planner: tests must not depend on the defaults.
METHOD = ("--law", "voronoi", "--planner", "bellman-ford")


class Said(NamedTuple):
    status: int
    out: str
    err: str


def epc(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Said(status, out.getvalue(), err.getvalue())


def succeed(*arguments):
    said = epc(*arguments)
    assert said.status == 0, said.err
    return said


def assert_refused(said, *words):
    """Bad input, with an error line that holds every word."""
    assert (said.status, said.out) == (2, "")
    assert "Traceback" not in said.err
    message = said.err[said.err.index("error: ") :]
    assert len(message.splitlines()) == 1
    for word in words:
        assert str(word) in message


def contents(folder):
    """Everything under a folder, hidden entries too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }
