import subprocess
import sys

import pytest
from support.cli import METHOD, assert_refused, epc, succeed
from support.floors import ROOT, floor_plan, write_map

from epc_coverage import __version__


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300)


def test_the_module_runs_as_the_command(tmp_path):
    assert python("-m", "epc_coverage", "--version").stdout == f"epc_coverage {__version__}\n"
    done = python("-m", "epc_coverage", "check", tmp_path / "gone.yaml")
    assert done.returncode == 2
    assert done.stderr.startswith("epc: error: ")


@pytest.mark.parametrize("command", ["init", "check", "partition", "simulate", "report"])
def test_every_command_has_help(command):
    assert succeed(command, "--help").out.startswith(f"usage: epc {command}")


def test_a_command_is_required():
    assert_refused(epc(), "COMMAND")


def test_check_and_partition_load_neither_numba_nor_ros(tmp_path):
    source = str(write_map(tmp_path, floor_plan(3, 2)))
    script = f"""
import sys
from epc_coverage.cli.main import main
assert main({["check", source]}) == 0
assert main({["partition", source, "--out", str(tmp_path / "out"), *METHOD]}) == 0
print("loaded:", *{{"numba", "rclpy"}} & sys.modules.keys())
"""
    done = python("-c", script)
    assert done.stdout.splitlines()[-1] == "loaded:", done.stderr
