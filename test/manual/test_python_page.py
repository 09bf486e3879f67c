"""docs/python.md, run as a reader would in a clone."""

import re
import shutil

import pytest
from support.floors import ROOT
from support.manual_pages import examples, prose

import epc_coverage

PAGE = ROOT / "docs" / "python.md"


@pytest.mark.usefixtures("little_annealing")
def test_the_examples_run_in_order_and_the_reference_is_whole(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "maps", tmp_path / "maps")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in examples(PAGE, "python"):
        exec(code, names)
    (refusal,) = examples(PAGE, "")
    assert capsys.readouterr().out.endswith(f"% of the floor was visited\n{refusal}")
    assert (tmp_path / "office.png").exists()
    members = [name for name in dir(names["result"]) if not name.startswith("_")]
    listed = re.findall(r"^\| `(\w+)", prose(PAGE), re.MULTILINE)
    assert sorted(listed) == sorted([*epc_coverage.__all__, "__version__", *members])


@pytest.mark.slow
@pytest.mark.usefixtures("little_annealing")
def test_the_example_of_figures_writes_its_files(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "maps", tmp_path / "maps")
    monkeypatch.chdir(tmp_path)
    (code,) = examples(PAGE.with_name("figures.md"), "python")
    exec(code, {})
    assert sorted(path.suffix for path in tmp_path.glob("*.*")) == [".gif", ".pdf", ".svg"]
