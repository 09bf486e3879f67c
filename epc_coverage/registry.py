"""Finds a law or a planner by name, here or in another package, and imports only that one."""

from __future__ import annotations

import contextlib
import functools
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from epc_coverage.errors import InputError, one_line

Entry = TypeVar("Entry")
_OUR_FOLDER = Path(__file__).parent


class OwnMethod(str):
    """The name of a script's own law or planner, which carries its code.

    A scenario holds it where it would hold any name, so nothing has to be registered.
    """

    code: Callable[..., Any]


@dataclass(frozen=True)
class Plugin:
    """A law or a planner from outside this package, which is blamed for its own faults."""

    kind: str
    # As messages call it.
    title: str
    module: str

    def fault(self, problem: str, cure: str) -> InputError:
        return InputError(f"{self.kind} {self.title}", "", problem, cure)

    @contextlib.contextmanager
    def blamed(self, doing: str) -> Iterator[None]:
        """Turns whatever its code raises into an error that names it, and the line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            top = self.module.partition(".")[0]
            places = [
                f" at {frame.f_code.co_filename}, line {line}"
                for frame, line in traceback.walk_tb(error.__traceback__)
                if str(frame.f_globals.get("__name__")).partition(".")[0] == top
                and not Path(frame.f_code.co_filename).is_relative_to(_OUR_FOLDER)
            ]
            said = " ".join(f"{type(error).__name__}: {error}".split())
            problem = f"failed while {doing}{''.join(places[-1:])} ({said})"
            raise self.fault(problem, f"Mend it, or choose another {self.kind}.") from error


class Registry(Generic[Entry]):
    """The laws or the planners that can be chosen by name."""

    def __init__(
        self, kind: str, targets: Mapping[str, str], guard: str, unlisted: tuple[str, ...] = ()
    ) -> None:
        """`targets` maps each built-in name to a 'module:attribute'.

        `guard` names a function of a plug-in and its code, which returns that code with checks.
        """
        self.kind, self._targets, self._guard, self._unlisted = kind, dict(targets), guard, unlisted

    @property
    def built_in(self) -> list[str]:
        return [name for name in self._targets if name not in self._unlisted]

    @property
    def names(self) -> list[str]:
        offered = {point.name for point in self._entry_points()}
        return [*self.built_in, *sorted(n for n in offered if n.lower() not in self._targets)]

    @property
    def warnings(self) -> list[str]:
        return [
            f"The {self.kind} {self._plugin(point).title} is ignored, "
            "since a built-in one has that name. Rename its entry point."
            for point in self._entry_points()
            if point.name.lower() in self._targets
        ]

    def own(self, code: Callable[..., Any]) -> OwnMethod:
        """Named after its class or function, but never like a method that it is not."""
        name = one_line(str(getattr(_unwrapped(code), "__name__", type(code).__name__)))
        is_taken = name.lower() in map(str.lower, (*self._targets, *self.names))
        method = OwnMethod(f"own {name}" if is_taken else name)
        method.code = code
        return method

    def __getitem__(self, name: str) -> Entry:
        """Case does not matter."""
        if isinstance(name, OwnMethod):
            module = str(getattr(_unwrapped(name.code), "__module__", ""))
            return self._guarded(Plugin(self.kind, f"'{name}'", module), name.code)
        if target := self._targets.get(name.lower()):
            return cast(Entry, pkgutil.resolve_name(target))
        found = [point for point in self._entry_points() if point.name.lower() == name.lower()]
        if not found:
            cure = f"Install its package on this computer, or use one of: {', '.join(self.names)}."
            raise InputError(self.kind, "", f"'{name}' is unknown", cure)
        point, *rivals = found
        plugin = self._plugin(point)
        if rivals:
            problem = f"package {_package(rivals[0])} has one of that name too"
            raise plugin.fault(problem, "Uninstall or rename one of the two.")
        # What it prints must not end up among the figures.
        quiet = contextlib.redirect_stdout(sys.stderr)
        with plugin.blamed(f"loading {point.value}"), quiet:
            code = point.load()
        if not callable(code):
            problem = f"{point.value} cannot be called"
            raise plugin.fault(problem, "Name a function or a class, as in 'module:name'.")
        return self._guarded(plugin, code)

    def _guarded(self, plugin: Plugin, code: Callable[..., Any]) -> Entry:
        return cast(Entry, pkgutil.resolve_name(self._guard)(plugin, code))

    def _entry_points(self) -> metadata.EntryPoints:
        return metadata.entry_points(group=f"{__package__}.{self.kind}s")

    def _plugin(self, point: metadata.EntryPoint) -> Plugin:
        return Plugin(self.kind, f"'{point.name}' of package {_package(point)}", point.module)


def _package(point: metadata.EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


def _unwrapped(code: Callable[..., Any]) -> Callable[..., Any]:
    return code.func if isinstance(code, functools.partial) else code
