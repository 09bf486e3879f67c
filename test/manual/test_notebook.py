"""examples/compare_planners.ipynb, run in a kernel as a reader would in a clone."""

import ast
import json
import re
import shutil

import pytest
from support.floors import ROOT
from support.shared import read_summary

NOTEBOOK = ROOT / "examples" / "compare_planners.ipynb"


def test_it_is_stored_without_outputs_and_imports_only_the_public_api():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert all((cell["outputs"], cell["execution_count"]) == ([], None) for cell in code)
    tree = ast.parse("\n".join("".join(cell["source"]) for cell in code))
    modules = set(re.findall(r"epc_coverage[\w.]*", ast.unparse(tree)))
    assert modules == {"epc_coverage", "epc_coverage.api"}


@pytest.mark.slow
def test_it_compares_its_own_planner_and_writes_figures(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    shutil.copytree(ROOT / "maps", tmp_path / "maps")
    (tmp_path / "examples").mkdir()
    # So that the kernel is this Python, whatever the user has set up under its name.
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path / "examples"), startup_timeout=600)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    errors = dict(re.findall(r"^([\w-]+) +([\d.]+) ±", printed, re.MULTILINE))
    assert 0 < float(errors["sweep"]) < float(errors["look-ahead"]) < 0.6
    out = tmp_path / "out" / "compare_planners"
    assert read_summary(out / "look-ahead")["planner"] == "LookAhead"
    assert [b"/FontFile2" in path.read_bytes() for path in out.glob("*.pdf")] == [True] * 3
