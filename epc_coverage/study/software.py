"""What decides a run's result besides its input: the code, the libraries and the clocks."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import importlib.util
import itertools
import json
import platform
import sys
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from importlib import metadata
from pathlib import Path

import epc_coverage
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.scenario.model import DEFAULT_START, FIXED_LAW, Scenario

_OURS = epc_coverage.__name__
_LIBRARIES = "numpy", "scipy", "numba", "shapely", "scikit-fmm", "networkx", "pillow"
# Robots plan by the hours of the week ahead, and of the day before.
_CLOCK_MARGIN_H = 8 * 24


@dataclass(frozen=True)
class Software:
    """What one computer would run a scenario with."""

    # Digests of this package and of each plug-in, by what messages call them.
    code: dict[str, str]
    # Versions of libraries, and digests of the plug-ins' data. They may change the figures.
    libraries: dict[str, str]


@dataclass(frozen=True)
class Needs:
    """What a computer must have in common with the one that asks for a run."""

    # Names, by "law" and "planner".
    plugins: dict[str, str]
    code: dict[str, str]
    # If the scenario goes by the computer's clocks: its start, its hours, and how they change.
    clocks: tuple[str, int, list[str]] | None

    @classmethod
    def of(cls, scenario: Scenario, duration: float) -> Needs:
        plugins = {
            registry.kind: name
            for registry, name in ((LAWS, scenario.law), (PLANNERS, scenario.planner))
            if name not in registry.built_in and (registry, name) != (LAWS, FIXED_LAW)
        }
        span = scenario.start or DEFAULT_START, int(duration // 3600)
        clocks = None if scenario.timezone else (*span, _clock_changes(*span))
        return cls(plugins, software_for(plugins).code, clocks)

    @classmethod
    def from_json(cls, text: str) -> Needs:
        return cls(**json.loads(text))

    def as_json(self) -> str:
        return json.dumps(asdict(self))

    def unmet_by(self, here: Software) -> str | None:
        """What this computer lacks, in words that follow its name, and the cure."""
        for title, digest in self.code.items():
            if title not in here.code:
                return f"lacks {title}. Install its package there"
            if here.code[title] != digest:
                return f"has other code for {title}. Install the same there, and restart the worker"
        if self.clocks and _clock_changes(*self.clocks[:2]) != self.clocks[2]:
            return (
                "is in a time zone whose clocks change at other times than this computer's. "
                "Give the scenario a `timezone`"
            )
        return None


def software_for(plugins: Mapping[str, str]) -> Software:
    """As it is on disk now. No plug-in is imported."""
    ours = _files_of(_OURS, "*.py") | _files_of(_OURS, "*.yaml")
    code = {_OURS: _digest(ours)}
    libraries = {"Python": ".".join(platform.python_version_tuple()[:2])}
    libraries |= {name: _version(name) for name in _LIBRARIES}
    for kind, name in plugins.items():
        for point in metadata.entry_points(group=f"{_OURS}.{kind}s"):
            if point.name.lower() == name.lower():
                files, used = _reach_of(point)
                sources = {key: path for key, path in files.items() if path.suffix == ".py"}
                title = f"the {kind} '{name}'"
                code[title] = _digest(sources, point.value)
                libraries |= used | {f"the files of {title}": _digest(files)[:8]}
    return Software(code, libraries)


def _reach_of(point: metadata.EntryPoint) -> tuple[dict[str, Path], dict[str, str]]:
    """The files of a plug-in and of the loose modules it imports, and its libraries' versions."""
    top = point.module.partition(".")[0]
    recorded = (point.dist.files if point.dist else None) or ()
    own = {top, *(file.parts[0].removesuffix(".py") for file in recorded)}
    files: dict[str, Path] = {}
    installed, seen, waiting = set(), {_OURS, top, *sys.stdlib_module_names}, [top]
    while waiting:
        name = waiting.pop()
        if name not in own and any(map(_is_installed, _places_of(name))):
            installed.add(name)
            continue
        files |= (found := _files_of(name, "*"))
        imported = {each for path in found.values() for each in _imports_of(path)} - seen
        seen |= imported
        waiting += imported
    others = sorted(installed.difference(_LIBRARIES))
    packages = metadata.packages_distributions() if others else {}
    return files, {each: _version(each) for name in others for each in packages.get(name, ())}


def _places_of(module: str) -> list[Path]:
    """The folders of a top-level package, or the file of a module."""
    try:
        spec = importlib.util.find_spec(module)
    except ValueError:
        return []
    if spec and spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec and spec.origin else []


def _is_installed(place: Path) -> bool:
    return bool({"site-packages", "dist-packages"}.intersection(place.parts))


def _files_of(module: str, pattern: str) -> dict[str, Path]:
    """By names that do not depend on where it is installed."""
    found = {
        path.relative_to(place.parent): path
        for place in _places_of(module)
        for path in (place.rglob(pattern) if place.is_dir() else [place])
    }
    return {
        name.as_posix(): path
        for name, path in found.items()
        if not any(part.startswith((".", "__pycache__")) for part in name.parts) and path.is_file()
    }


def _imports_of(path: Path) -> Iterator[str]:
    if path.suffix != ".py":
        return
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _digest(files: Mapping[str, Path], also: str = "") -> str:
    each = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()}
    return hashlib.sha256(json.dumps([also, each], sort_keys=True).encode()).hexdigest()


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


def _clock_changes(start: str, hours: int) -> list[str]:
    """The local hours about a run that do not last an hour on this computer."""
    first = datetime.fromisoformat(start).replace(minute=0, second=0)
    times = (first + timedelta(hours=n) for n in range(-_CLOCK_MARGIN_H, hours + _CLOCK_MARGIN_H))
    lengths = ((a, b.timestamp() - a.timestamp()) for a, b in itertools.pairwise(times))
    return [f"{hour.isoformat()} {length:.0f}" for hour, length in lengths if length != 3600]
