"""The benchmarks run from a bare clone, and cannot pass without having measured."""

import shutil
import subprocess
import sys

import pytest
from support.floors import ROOT, floor_plan, write_map

CHEAP = "partition.py", "borders", "--maps", "more", "--only", "hall"


@pytest.fixture
def run(tmp_path):
    """In a copy that has no tests, beside a folder of further maps."""
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    for name in ("epc_coverage", "maps"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "more" / "hall").mkdir(parents=True)
    write_map(tmp_path / "more" / "hall", floor_plan(6, 5, cell=0.1), cell=0.1)

    def script(name, *words):
        command = [sys.executable, f"benchmarks/{name}", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return script


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("deadlines.py", "--maps", "nowhere"), "nowhere holds no NAME.yaml"),
        (("planning.py", "--maps", "more", "--only", "house"), "no map house; there are"),
        (("sizing.py", "--referee", "none.py"), "there is no file none.py"),
        (("speed.py", "--against", "more"), "more is not a checkout"),
    ],
)
def test_what_is_named_must_exist(run, words, said):
    done = run(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr


@pytest.mark.slow
def test_a_referee_that_disagrees_fails_the_benchmark(run, tmp_path):
    verdict = '{"spread": 9, "disconnected": 0, "border_m": 0}'
    (tmp_path / "referee.py").write_text(f"print({verdict!r})")
    done = run(*CHEAP, "--referee", "referee.py")
    assert done.returncode == 1
    assert "\n| all | 8 |" in done.stdout
    assert "Missed: " in done.stderr
    assert "and 9 by the referee" in done.stderr
