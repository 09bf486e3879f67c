"""What the benchmarks share: the command line, maps, scenarios, timing, tables and targets."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[1]
# This clone is what gets measured, whichever copy of the package is installed.
sys.path.insert(1, str(ROOT))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))

from epc_coverage.errors import InputError  # noqa: E402
from epc_coverage.scenario.loading import read_scenario  # noqa: E402
from epc_coverage.scenario.map_file import read_map  # noqa: E402
from epc_coverage.world.building import build_site  # noqa: E402
from epc_coverage.world.site import Site  # noqa: E402

IMAGES = ROOT / "docs" / "images"
# A folder of maps often holds scraps from loaders' tests too, on which no fleet fits.
_LEAST_FREE_M2 = 20
# A child's ru_maxrss would include the memory of the process that started it.
_EPC_WITH_PEAK = """
import re, sys
from epc_coverage.cli.main import main
status = main()
print(re.search("VmHWM.*", open("/proc/self/status").read())[0])
sys.exit(status)
"""


@dataclass
class Invocation:
    """What the command line asked of this run of a benchmark, and the targets that it missed."""

    added_maps: dict[str, Path] = field(default_factory=dict)
    only: Sequence[str] = ()
    referee: Path | None = None
    misses: list[str] = field(default_factory=list)


INVOCATION = Invocation()


def maps_in(folder: Path) -> dict[str, Path]:
    """By name: NAME.yaml, or the first YAML file in NAME/."""
    nested = {path.parent.name: path for path in sorted(folder.glob("*/*.yaml"), reverse=True)}
    return dict(sorted((nested | {path.stem: path for path in folder.glob("*.yaml")}).items()))


def own_map(name: str) -> Path:
    return ROOT / "maps" / f"{name}.yaml"


def map_file(name: str) -> Path:
    return INVOCATION.added_maps.get(name, own_map(name))


def map_names(*own: str) -> list[str]:
    """The maps for a part to run on: those of --only, or else its own and those of --maps."""
    return list(dict.fromkeys(INVOCATION.only or [*own, *INVOCATION.added_maps]))


def seeds(count: int) -> range:
    """So many from 0, unless EPC_SEEDS=FIRST-STOP names others."""
    return range(*map(int, os.environ.get("EPC_SEEDS", f"0-{count}").split("-")))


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
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    if done.returncode != status:
        raise RuntimeError(f"epc ended with {done.returncode}: {done.stderr}")
    return time.perf_counter() - began, int(done.stdout.split()[-2]) / 1024


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> None:
    """As Markdown, a row at a time."""
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)
    for row in rows:
        print_row(*row)


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def expect(is_met: object, miss: str) -> None:
    """A target. The benchmark goes on after a miss, and fails at its end."""
    if not is_met:
        INVOCATION.misses.append(miss)


def exit_if_missed() -> None:
    if INVOCATION.misses:
        raise SystemExit("\n".join(f"Missed: {miss}" for miss in INVOCATION.misses))


def parse_with_maps(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds the flags that choose maps, and keeps the choice for `map_names` and `map_file`."""
    parser.add_argument("--maps", metavar="DIR", type=Path, help="a folder of further maps")
    parser.add_argument("--only", metavar="MAP", nargs="+", default=(), help="just these maps")
    arguments = parser.parse_args()
    added = maps_in(arguments.maps.absolute()) if arguments.maps else {}
    if arguments.maps and not added:
        parser.error(f"--maps: {arguments.maps} holds no NAME.yaml and no NAME/*.yaml")
    known = maps_in(ROOT / "maps") | added
    if unknown := [name for name in arguments.only if name not in known]:
        parser.error(f"--only: there is no map {', '.join(unknown)}; there are {', '.join(known)}")
    try:
        INVOCATION.added_maps = added if arguments.only else _large_enough(added)
    except InputError as error:
        parser.error(f"--maps: {error}")
    if added and not INVOCATION.added_maps:
        parser.error(f"--maps: no map in {arguments.maps} is large enough")
    INVOCATION.only = arguments.only
    return arguments


def run_parts(description: str | None, *parts: Callable[[Path], None]) -> None:
    """Run the parts named on the command line, or all, each in a scratch folder."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}")
    parser.add_argument("--referee", metavar="FILE", type=Path, help="an independent scorer")
    arguments = parse_with_maps(parser)
    if unknown := set(arguments.parts) - by_name.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    if arguments.referee and not arguments.referee.is_file():
        parser.error(f"--referee: there is no file {arguments.referee}")
    INVOCATION.referee = arguments.referee
    for name in arguments.parts or by_name:
        print(f"\n{name}: {by_name[name].__doc__}")
        with tempfile.TemporaryDirectory() as folder:
            try:
                by_name[name](Path(folder))
            except InputError as error:
                expect(False, f"{name} could not finish: {error}")
    exit_if_missed()


def _large_enough(maps: dict[str, Path]) -> dict[str, Path]:
    kept = {}
    for name, path in maps.items():
        occupancy = read_map(path)
        if occupancy.grid.area(occupancy.free) >= _LEAST_FREE_M2:
            kept[name] = path
        else:
            print(f"{name} is left out, since less than {_LEAST_FREE_M2} m² of it is free.")
    return kept
