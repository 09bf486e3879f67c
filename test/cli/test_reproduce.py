import errno
import json
import re
import shutil

import pytest
from support.cli import assert_refused, contents, epc, succeed

from benchmarks.rigs.annealing import little_annealing
from epc_coverage.study.paper import reproduction, results, tables

TINY = "--only", "A", "--trials", 1, "--seed", 3


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduce") / "résultat"
    with little_annealing():
        return out, succeed("reproduce", "--out", out, *TINY)


def test_an_experiment_is_printed_stored_and_drawn(first_run):
    out, said = first_run
    document = json.loads((out / "reproduction.json").read_text(encoding="utf-8"))
    page = (out / "reproduction.html").read_text(encoding="utf-8")
    assert (document["format_version"], document["seeds"]) == (1, [3])
    assert "1 of the paper's 10 trials" in said.err
    (experiment,), (paper, default) = document["experiments"], document["trials"]
    assert (paper["planner"], default["planner"]) == ("bellman-ford", "sweep")
    steady = experiment["rows"][0]
    for column, trial in (("ours", paper), ("defaults", default)):
        # An untouched floor's error is its mean importance.
        assert trial["error"][0] == pytest.approx(0.85, abs=0.02)
        assert trial["visited"][-1] > 0.9
        assert steady[column]["value"] == pytest.approx(sum(trial["error"][120:]) / 31)
    assert steady["verdict"] == ("agrees" if steady["ours"]["value"] < 0.07 else "differs")
    shown = steady["ours"]["shown"], steady["verdict"], steady["defaults"]["shown"]
    assert re.search(" +".join(shown), said.out)
    assert "</td><td>".join(shown) in page
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:", "#meth"}


def test_a_rerun_replaces_only_its_own_files_and_only_if_it_succeeds(
    first_run, tmp_path, monkeypatch
):
    out = shutil.copytree(first_run[0], tmp_path / "out")
    (out / "input").mkdir()
    for name in ("summary.json", "input/notes.txt"):
        (out / name).write_text("mine")
    before = contents(out)
    monkeypatch.setattr(results, "run_trials", lambda *_: results.Results({}))
    monkeypatch.setitem(reproduction.PICTURES, "a", lambda _: [])
    monkeypatch.setitem(tables.TABLES, "a", lambda _: tables.Table("Cut short", []))

    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setitem(reproduction.PICTURES, "a", full_disk)
        assert epc("reproduce", "--out", out, *TINY).status == 1
    assert contents(out) == before
    succeed("reproduce", "--out", out, *TINY)
    after = contents(out)
    assert after.keys() == before.keys()
    assert {name for name in after if after[name] != before[name]} == set(reproduction.FILES)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--only", "a,vornoi"), ("--only", "Did you mean 'voronoi'")),
        (("--only", ""), ("--only",)),
        (("--trials", "0"), ("--trials", "from 1")),
        (("--trials", "2.5"), ("--trials", "whole number")),
        (("--jobs", "none"), ("--jobs",)),
    ],
)
def test_bad_flags_are_refused(tmp_path, flags, words):
    assert_refused(epc("reproduce", "--out", tmp_path / "out", *flags), *words)
    assert not contents(tmp_path)


@pytest.mark.parametrize("text", ["mine", "[]", '{"format_version": 2}'])
@pytest.mark.parametrize("name", reproduction.FILES)
def test_a_strangers_file_is_not_replaced(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert_refused(epc("reproduce", "--out", tmp_path, *TINY), name)
    assert contents(tmp_path) == {name: text.encode()}
