"""A limit on the size of files stands in for a full disk."""

import contextlib
import resource

import pytest
from support.cli import METHOD, contents, epc, succeed
from support.floors import floor_plan, write_map


@contextlib.contextmanager
def files_of_at_most(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize(
    ("command", "flag", "first", "second", "size"),
    [
        ("partition", "--out", "out", "out", 100),
        ("partition", "--out", "out", "out", 5000),
        ("check", "--plot", "plan.png", "plan.png", 5000),
        ("init", "--out", "a.yaml", "b.yaml", 1000),
    ],
)
def test_nothing_is_left_half_written(tmp_path, command, flag, first, second, size):
    source = write_map(tmp_path, floor_plan(4, 1))
    succeed(command, source, flag, tmp_path / first, *METHOD)
    before = contents(tmp_path)
    with files_of_at_most(size):
        said = epc(command, source, flag, tmp_path / second, "--robots", 2, *METHOD)
    assert said.status == 1
    assert f"{second}: cannot be written" in said.err
    assert contents(tmp_path) == before
