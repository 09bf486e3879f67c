"""The scenario that a node runs on: its computer's file, or a later revision from any computer."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.robot.storage.revision_copies import Copy, RevisionCopies, Standing
from epc_coverage.scenario.bundle import pack, unpack
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.revision import Revision, with_edits

_TICK_S = 0.001


class RevisionStore:
    """Checks and keeps each revision. The methods that take one are slow, and for any thread.

    They raise `InputError`, and change nothing, if it cannot be run.
    """

    def __init__(
        self,
        source: Path,
        folder: Path | None,
        warn: Callable[[str], None],
        original: Path | None = None,
    ) -> None:
        """`folder` is one launch's. Its siblings are from earlier ones, and are deleted.

        If `source` was made from an `original` scenario, reloads take their edits from that.
        """
        self._source, self._own_file, self._warn = source, original or source, warn
        self._original = _from_file(original) if original else None
        self._lock = threading.Lock()
        self._copies = RevisionCopies(folder or self._scratch(), source, warn)
        self._latest = self._copies.latest() or self._begin(folder)
        self._first = self._copies.read(0) or self._latest
        # The one that the node has been put on.
        self.running, self.standing = self._latest

    @property
    def was_reloaded(self) -> bool:
        return self.standing.serial > 0

    def take_from_file(self) -> Copy:
        with self._lock:
            edited = self._edited_file()
            return self._take(edited, None) if edited else self._latest

    def edit_as_bundle(self) -> str:
        """This computer's file, for the others; empty if it has not been edited."""
        edited = self._edited_file()
        return pack(_built(Copy(edited, Standing())).revision.scenario) if edited else ""

    def take_bundle(self, bundle: str, serial: float | None = None) -> Copy:
        """Without a `serial`, it is a new edit."""
        with self._lock, tempfile.TemporaryDirectory(prefix="epc-") as scratch:
            sent = Revision(unpack(bundle, Path(scratch), self._own_file))
            is_stale = serial is not None and serial <= self._latest.standing.serial
            return self._latest if is_stale else self._take(sent, serial)

    def find(self, serial: float, zones: int) -> Copy | None:
        """The revision that another node has announced or a later one, if this computer has it."""
        with self._lock:
            kept = self._copies.latest() if self._latest.standing.serial < serial else None
            if kept and kept.standing.serial > self._latest.standing.serial:
                self._latest = _built(kept)
            latest = self._latest
            if latest.standing.serial < serial and latest.revision.zones == zones:
                return self._take(latest.revision, serial)
            return latest if latest.standing.serial >= serial else None

    def _edited_file(self) -> Revision | None:
        """None if it is as when the last revision was taken, and so the older of the two."""
        own = _from_file(self._own_file)
        own.require_same_fleet(self._original or self._first.revision)
        return None if own.label == self._latest.standing.own_file else own

    def _take(self, edited: Revision, serial: float | None) -> Copy:
        latest, first = self._latest, self._first.revision
        # What a robot passes on has been made from the original already.
        is_original = self._original and (serial is None or not edited.has_fleet_of(first))
        before = self._original if self._original and is_original else first
        edited.require_same_fleet(before)
        revision = Revision(with_edits(first.scenario, before.scenario, edited.scenario))
        maps = latest.standing.earlier_maps
        if revision.map != latest.revision.map:
            revision.require_same_frame(latest.revision)
            maps = tuple(dict.fromkeys([*maps, latest.revision.map]))
        # A copy is kept only of what can be run.
        _ = revision.site
        standing = Standing(
            serial or _after(latest.standing.serial), _digest_of_file(self._own_file), maps
        )
        try:
            self._latest = _built(self._copies.add(revision.scenario, standing))
        except OSError as error:
            problem = f"cannot keep a copy of the scenario ({error.strerror})"
            raise InputError(self._copies.folder, "", problem, "Make room there.") from None
        return self._latest

    def _begin(self, folder: Path | None) -> Copy:
        own = _from_file(self._source)
        start = Copy(own, Standing(0.0, _digest_of_file(self._own_file)))
        others = set(folder.parent.glob("*")) - {folder} if folder else set()
        earlier = (RevisionCopies(other, self._source, lambda _: None).latest() for other in others)
        for last in sorted(filter(None, earlier), key=lambda copy: copy.standing.serial)[-1:]:
            start = _carried_on(start, last)
        _ = start.revision.site
        try:
            # Another of the robot's nodes may have begun meanwhile.
            start = self._copies.latest() or self._copies.add(
                start.revision.scenario, start.standing
            )
        except OSError as error:
            self._warn(f"Cannot keep a copy of the scenario in {folder}: {error.strerror}.")
            return start
        for other in others:
            shutil.rmtree(other, ignore_errors=True)
        return start

    def _scratch(self) -> Path:
        folder = tempfile.mkdtemp(prefix="epc-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)


def _carried_on(start: Copy, last: Copy) -> Copy:
    """A new launch goes on with the last revision, unless the computer's own file is newer."""
    if not last.standing.serial:
        return start
    if start.standing.own_file == last.standing.own_file and last.revision.has_fleet_of(
        start.revision
    ):
        return last
    maps: tuple[str, ...] = ()
    with contextlib.suppress(InputError):
        start.revision.require_same_frame(last.revision)
        maps = tuple(dict.fromkeys([*last.standing.earlier_maps, last.revision.map]))
    # Or the robots that still run would put it back on their revision.
    serial = _after(last.standing.serial)
    return Copy(start.revision, start.standing._replace(serial=serial, earlier_maps=maps))


def _after(serial: float) -> float:
    return round(max(time.time(), serial + _TICK_S), 3)


def _digest_of_file(path: Path) -> str:
    try:
        return _from_file(path).label
    except InputError:
        return "faulty"


def _from_file(source: Path) -> Revision:
    try:
        return Revision(read_scenario(source))
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise InputError(error.filename or source, "", problem, "Check the file.") from None


def _built(copy: Copy) -> Copy:
    _ = copy.revision.site
    return copy
