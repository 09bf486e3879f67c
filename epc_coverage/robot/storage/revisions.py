"""The scenario that a robot runs on, which is the file's only as of the launch or a reload."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.revision import RELOADABLE, Revision


class RevisionStore:
    """The revision that a node runs on, and copies of the scenario for after a restart.

    The copies are numbered, in `folder`, which is one launch's and is shared by a robot's nodes.
    Its siblings are from earlier launches, and are deleted.
    """

    def __init__(
        self,
        source: Path,
        folder: Path | None,
        warn: Callable[[str], None],
        original: Path | None = None,
    ) -> None:
        """If `source` was made from an `original` scenario, reloads take their zones from that."""
        self._original = _from_file(original) if original else None
        self._source, self._folder, self._warn = source, folder, warn
        self.running = self._latest() or self._begin()
        self._first = None if len(self._numbers()) > 1 else self.running

    @property
    def was_reloaded(self) -> bool:
        return self.running is not self._first

    @property
    def first(self) -> Revision:
        """As of the launch."""
        self._first = self._first or self._copy(0) or self.running
        return self._first

    def take_from_file(self) -> Revision:
        """Slow. Raises `InputError`, and changes nothing, if the file cannot be run."""
        return self._take(self._edited())

    def find(self, announced: Collection[int]) -> Revision | None:
        """Slow. A revision whose `zones` other nodes have announced, if this computer has it."""
        latest = self._latest()
        if latest and latest.zones in announced and latest.zones != self.running.zones:
            return _built(latest)
        revision = self._edited()
        if revision.zones in announced:
            return self._take(revision)
        return self.running if self.running.zones in announced else None

    def _edited(self) -> Revision:
        if self._original is None:
            return _from_file(self._source)
        edited = _from_file(self._original.scenario.source)
        edited.require_same_but_for_zones(self._original)
        zones = {key: getattr(edited.scenario, key) for key in RELOADABLE}
        return Revision(replace(self.running.scenario, **zones))

    def _take(self, revision: Revision) -> Revision:
        revision.require_same_but_for_zones(self.running)
        if revision.zones == self.running.zones:
            return self.running
        _built(revision)
        numbers = self._numbers()
        try:
            self._keep(revision, max(numbers, default=0) + 1)
        except OSError as error:
            problem = f"cannot keep a copy of the scenario ({error.strerror})"
            raise InputError(self._folder or "", "", problem, "Make room there.") from None
        # Another node may still be reading the last one.
        for number in numbers[1:-1]:
            shutil.rmtree(f"{self._folder}/{number}", ignore_errors=True)
        return revision

    def _begin(self) -> Revision:
        revision = _built(_from_file(self._source))
        if self._folder is None:
            return revision
        try:
            self._keep(revision, 0)
            for other in set(self._folder.parent.iterdir()) - {self._folder}:
                shutil.rmtree(other, ignore_errors=True)
        except OSError as error:
            self._warn(f"Cannot keep a copy of the scenario in {self._folder}: {error.strerror}.")
        return revision

    def _keep(self, revision: Revision, number: int) -> None:
        if self._folder is None:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        place = self._folder / str(number)
        with tempfile.TemporaryDirectory(prefix=".", dir=self._folder) as staging:
            copy = copy_scenario(revision.scenario, Path(staging, "copy"))
            try:
                copy.parent.rename(place)
            except OSError:
                # Another of the robot's nodes may have been quicker.
                if not place.is_dir():
                    raise

    def _numbers(self) -> list[int]:
        names = (entry.name for entry in self._folder.glob("*")) if self._folder else ()
        return sorted(int(name) for name in names if name.isdecimal())

    def _latest(self) -> Revision | None:
        return next(filter(None, map(self._copy, reversed(self._numbers()))), None)

    def _copy(self, number: int) -> Revision | None:
        place = Path(f"{self._folder}/{number}")
        try:
            return Revision(replace(read_scenario(place / "scenario.yaml"), source=self._source))
        except (InputError, OSError) as error:
            aside = place.with_suffix(".damaged")
            if place.exists():
                shutil.rmtree(aside, ignore_errors=True)
                with contextlib.suppress(OSError):
                    place.rename(aside)
            self._warn(f"A damaged copy of the scenario is set aside as {aside}: {error}")
            return None


def _from_file(source: Path) -> Revision:
    try:
        return Revision(read_scenario(source))
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise InputError(error.filename or source, "", problem, "Check the file.") from None


def _built(revision: Revision) -> Revision:
    _ = revision.site
    return revision
