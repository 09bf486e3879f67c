"""Numbered copies of the revisions of one launch, which a robot's nodes share."""

from __future__ import annotations

import contextlib
import json
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from epc_coverage.errors import InputError
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.revision import Revision

_NOTE, _NOTE_VERSION = "revision.json", 1
_KEYS = {
    "version": values.whole_number(_NOTE_VERSION, _NOTE_VERSION),
    "serial": values.number,
    "own_file": values.text,
    "earlier_maps": values.list_of(values.text, "[DIGEST]"),
}


class Standing(NamedTuple):
    """Where a revision stands among the others."""

    # The greater is the later, on every computer. It is 0 for a file that was never reloaded.
    serial: float = 0.0
    # A digest of this computer's own file when the revision was taken.
    own_file: str = "unknown"
    # Digests of the maps that it has replaced.
    earlier_maps: tuple[str, ...] = ()


class Copy(NamedTuple):
    """A revision that reads its files from a folder which nobody edits."""

    revision: Revision
    standing: Standing


class RevisionCopies:
    """Keeps the first and the last two."""

    def __init__(self, folder: Path, source: Path, warn: Callable[[str], None]) -> None:
        """`source` is the name under which the copies' faults are told."""
        self.folder, self._source, self._warn = folder, source, warn

    def latest(self) -> Copy | None:
        return next(filter(None, map(self.read, reversed(self._numbers()))), None)

    def add(self, scenario: Scenario, standing: Standing) -> Copy:
        """Raises `OSError`. If another node has been quicker, that one's copy counts."""
        numbers = self._numbers()
        self.folder.mkdir(parents=True, exist_ok=True)
        place = self.folder / str(max(numbers, default=-1) + 1)
        with tempfile.TemporaryDirectory(prefix=".", dir=self.folder) as staging:
            copy = copy_scenario(scenario, Path(staging, "copy")).parent
            note = {"version": _NOTE_VERSION, **standing._asdict()}
            (copy / _NOTE).write_text(json.dumps(note), encoding="utf-8")
            try:
                copy.rename(place)
            except OSError:
                if not place.is_dir():
                    raise
        # Another node may still be reading the last one.
        for number in numbers[1:-1]:
            shutil.rmtree(self.folder / str(number), ignore_errors=True)
        return self._read(place)

    def read(self, number: int) -> Copy | None:
        """A damaged one is set aside."""
        place = self.folder / str(number)
        try:
            return self._read(place)
        except (InputError, OSError, ValueError) as error:
            aside = place.with_suffix(".damaged")
            if place.exists():
                shutil.rmtree(aside, ignore_errors=True)
                with contextlib.suppress(OSError):
                    place.rename(aside)
            self._warn(f"A damaged copy of the scenario is set aside as {aside}: {error}")
            return None

    def _read(self, place: Path) -> Copy:
        scenario, standing = read_scenario(place / "scenario.yaml"), Standing()
        # Release 0.1.0 wrote none.
        if (path := place / _NOTE).exists():
            note = values.validate(
                values.mapping(_KEYS, _KEYS), json.loads(path.read_bytes()), path
            )
            standing = Standing(*(note[key] for key in Standing._fields))
        return Copy(Revision(replace(scenario, source=self._source)), standing)

    def _numbers(self) -> list[int]:
        return sorted(int(entry.name) for entry in self.folder.glob("*") if entry.name.isdecimal())
