"""What the benchmarks share: the maps, the referee, scenarios, timing and tables."""

from __future__ import annotations

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("EPC_SHARED", ROOT.parent / "shared"))
IMAGES = ROOT / "docs" / "images"
REAL_MAPS = ("house", "lab", "depot", "willow", "hospital", "corridors", "stata", "warehouse")
PAPER_MAPS = ("open_rooms", "rooms", "spiral", "maze")
# A child's ru_maxrss would include the memory of the process that started it.
_EPC_WITH_PEAK = """
import re, sys
from epc_coverage.cli.main import main
status = main(sys.argv[1:])
print(re.search("VmHWM.*", open("/proc/self/status").read())[0])
sys.exit(status)
"""

# Some rigs are shared with the tests.
sys.path.append(str(ROOT / "test"))


def load_referee() -> ModuleType:
    """The independent scorer. Without it and its maps, there is nothing to measure."""
    path = SHARED / "referee.py"
    spec = importlib.util.spec_from_file_location("referee", path)
    if not (path.exists() and spec and spec.loader):
        print(f"Skipped: {path} does not exist. Set EPC_SHARED to the folder that holds it.")
        raise SystemExit(0)
    sys.dont_write_bytecode = True
    sys.modules["referee"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def map_file(name: str) -> Path:
    own = ROOT / "maps" / f"{name}.yaml"
    return own if own.exists() else next((SHARED / "maps" / name).glob("*.yaml"))


def fleet(count: int) -> list[dict[str, Any]]:
    return [{"name": f"tb{number + 1}"} for number in range(count)]


def write_scenario(folder: Path, map_yaml: Path, **keys: Any) -> Path:
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"version": 1, "map": str(map_yaml), **keys}))
    return path


def load_site(scenario: Path) -> Site:
    return build_site(read_scenario(scenario))


def timed_epc(*arguments: object, status: int = 0) -> tuple[float, float]:
    """Seconds and peak megabytes of `epc` as a whole process."""
    began = time.perf_counter()
    command = [sys.executable, "-c", _EPC_WITH_PEAK, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != status:
        raise RuntimeError(f"epc ended with {done.returncode}: {done.stderr}")
    return time.perf_counter() - began, int(done.stdout.split()[-2]) / 1024


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def run_parts(description: str | None, *parts: Callable[[Path], None]) -> None:
    """Run the parts named on the command line, or all, each in a scratch folder."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - by_name.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    load_referee()
    for name in names:
        print(f"\n{name}: {by_name[name].__doc__}")
        with tempfile.TemporaryDirectory() as folder:
            by_name[name](Path(folder))
