"""Finds a law or a planner by name, and imports only the one asked for."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from typing import Generic, TypeVar, cast

Entry = TypeVar("Entry")


class Registry(Generic[Entry]):
    def __init__(self, targets: Mapping[str, str]) -> None:
        """`targets` maps each name to a 'module:attribute'."""
        self._targets = dict(targets)

    def add(self, name: str, target: str) -> None:
        self._targets[name] = target

    @property
    def names(self) -> list[str]:
        return list(self._targets)

    def __getitem__(self, name: str) -> Entry:
        return cast(Entry, pkgutil.resolve_name(self._targets[name]))
