import errno
import itertools
import os
import signal
from pathlib import Path

import pytest
from support.cli import contents

from epc_coverage.errors import EpcError
from epc_coverage.results.folder import staged_result, write_summary


def write(out, files, failure=None):
    with staged_result(out) as folder:
        (folder / "input").mkdir()
        write_summary(folder, {"format_version": 1, "epc_version": "0"})
        for name, text in files.items():
            (folder / name).write_text(text)
        if failure:
            raise failure


def test_a_new_result_replaces_all_of_the_old_one_and_none_of_the_users_files(tmp_path):
    copies = {"input/scenario.yaml": "target: {image: target.png}", "input/target.png": "old"}
    write(tmp_path, {"report.html": "old", "history.csv": "old", **copies})
    for name in ("notes.txt", "input/target.xcf"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, {"report.html": "new"})
    found = contents(tmp_path)
    del found["summary.json"], found["input"]
    assert found == {"report.html": b"new", "notes.txt": b"mine", "input/target.xcf": b"mine"}


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_run_that_fails_changes_nothing(tmp_path, failure):
    write(tmp_path / "old", {"report.html": "old"})
    before = contents(tmp_path)
    for out in ("old", "new"):
        with pytest.raises(failure):
            write(tmp_path / out, {"report.html": "new"}, failure)
    assert contents(tmp_path) == before


def before_rename(monkeypatch, number, action):
    count, rename = itertools.count(), Path.rename

    def hooked(source, target):
        if next(count) == number:
            action()
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", hooked)


@pytest.mark.parametrize("number", range(7))
def test_a_disk_that_fills_while_moving_in_changes_nothing(tmp_path, monkeypatch, number):
    def fail():
        raise OSError(errno.ENOSPC, "No space left on device")

    write(tmp_path, {"report.html": "old"})
    (tmp_path / "input" / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    before_rename(monkeypatch, number, fail)
    with pytest.raises(EpcError, match="Free some space"):
        write(tmp_path, {"report.html": "new"})
    assert contents(tmp_path) == before


def test_ctrl_c_does_not_stop_the_moving_in(tmp_path, monkeypatch):
    write(tmp_path, {"report.html": "old"})
    before = contents(tmp_path)
    before_rename(monkeypatch, 2, lambda: os.kill(os.getpid(), signal.SIGINT))
    write(tmp_path, {"report.html": "new"})
    assert contents(tmp_path) == before | {"report.html": b"new"}
