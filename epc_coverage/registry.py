"""Finds a law or a planner by name, here or in another package, and imports only that one."""

from __future__ import annotations

import contextlib
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Generic, TypeVar, cast

from epc_coverage.errors import InputError

Entry = TypeVar("Entry")
_OUR_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Plugin:
    """A law or a planner that another package offers as an entry point."""

    kind: str
    entry_point: metadata.EntryPoint

    @property
    def package(self) -> str:
        return self.entry_point.dist.name if self.entry_point.dist else self.entry_point.module

    def fault(self, problem: str, cure: str) -> InputError:
        source = f"{self.kind} '{self.entry_point.name}' of package {self.package}"
        return InputError(source, "", problem, cure)

    @contextlib.contextmanager
    def blamed(self, doing: str) -> Iterator[None]:
        """Turns whatever its code raises into an error that names it, and the line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            top = self.entry_point.module.partition(".")[0]
            places = [
                f" at {frame.filename}, line {frame.lineno}"
                for frame in frames
                if {top, f"{top}.py"} & set(Path(frame.filename).parts)
                and not Path(frame.filename).is_relative_to(_OUR_FOLDER)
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

    def add(self, name: str, target: str) -> None:
        self._targets[name] = target

    @property
    def built_in(self) -> list[str]:
        return [name for name in self._targets if name not in self._unlisted]

    @property
    def names(self) -> list[str]:
        offered = {plugin.entry_point.name for plugin in self._plugins()}
        return [*self.built_in, *sorted(n for n in offered if n.lower() not in self._targets)]

    @property
    def warnings(self) -> list[str]:
        return [
            f"The {self.kind} '{plugin.entry_point.name}' of package {plugin.package} is ignored, "
            "since a built-in one has that name. Rename its entry point."
            for plugin in self._plugins()
            if plugin.entry_point.name.lower() in self._targets
        ]

    def __getitem__(self, name: str) -> Entry:
        """Case does not matter."""
        if target := self._targets.get(name.lower()):
            return cast(Entry, pkgutil.resolve_name(target))
        found = [p for p in self._plugins() if p.entry_point.name.lower() == name.lower()]
        if not found:
            cure = f"Install its package on this computer, or use one of: {', '.join(self.names)}."
            raise InputError(self.kind, "", f"'{name}' is unknown", cure)
        plugin, *rivals = found
        if rivals:
            problem = f"package {rivals[0].package} has one of that name too"
            raise plugin.fault(problem, "Uninstall or rename one of the two.")
        # What it prints must not end up among the figures.
        quiet = contextlib.redirect_stdout(sys.stderr)
        with plugin.blamed(f"loading {plugin.entry_point.value}"), quiet:
            code = plugin.entry_point.load()
        if not callable(code):
            problem = f"{plugin.entry_point.value} cannot be called"
            raise plugin.fault(problem, "Name a function or a class, as in 'module:name'.")
        return cast(Entry, pkgutil.resolve_name(self._guard)(plugin, code))

    def _plugins(self) -> list[Plugin]:
        group = f"{__package__}.{self.kind}s"
        return [Plugin(self.kind, point) for point in metadata.entry_points(group=group)]
