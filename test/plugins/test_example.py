"""The example package, by name. `.ci/check-install` runs it as pip installs it."""

import ast

import pytest
from support.cli import succeed
from support.floors import ROOT, floor_plan, write_scenario
from support.plugins import EXAMPLE, offer_example
from support.shared import read_summary

from epc_coverage import api
from epc_coverage.deploy.arguments import load_scenario
from epc_coverage.errors import InputError


@pytest.fixture
def scenario(tmp_path):
    robots = [{"name": "slow", "capability": 1}, {"name": "able", "capability": 2}]
    floor = floor_plan(4, 3, walls=[(2, 0, 2.1, 1.6)])
    return write_scenario(tmp_path, floor, robots=robots, law="Strips", planner="greedy")


@pytest.fixture
def example(monkeypatch, tmp_path):
    offer_example(monkeypatch, tmp_path)


def test_it_shares_by_capability_and_covers(example, scenario, tmp_path):
    succeed("simulate", scenario, "--out", tmp_path / "out", "--duration", "4m")
    summary = read_summary(tmp_path / "out")
    assert (summary["law"], summary["planner"], summary["rounds"]) == ("strips", "greedy", 2)
    assert summary["robots"][1]["workload_share"] == pytest.approx(2 / 3, abs=0.01)
    assert summary["visited"] > 0.9


def test_the_launch_files_know_it_once_it_is_installed(scenario, request):
    with pytest.raises(InputError, match=r"is unknown.*installed"):
        load_scenario(scenario)
    request.getfixturevalue("example")
    assert load_scenario(scenario).law == "strips"


def test_it_imports_only_the_public_names_and_the_manual_lists_them():
    imported = {
        node.module
        for path in EXAMPLE.glob("epc_example/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
    }
    assert imported == {"epc_coverage.api"}
    for page in ("commands.md", "extending.md"):
        text = (ROOT / "docs" / page).read_text()
        assert [name for name in api.__all__ if f"`{name}" not in text] == []
