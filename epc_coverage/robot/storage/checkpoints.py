"""Records that outlive a node: atomic, versioned and tied to the map."""

from __future__ import annotations

import contextlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from epc_coverage.atomic import replacing
from epc_coverage.errors import InputError
from epc_coverage.scenario import values

Record = dict[str, Any]

_RECORD = "record.json"
# Beyond the obvious, what zipfile makes of a damaged header.
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Checkpoint:
    """One record that outlives a restart.

    A `.json` file holds plain values, and an `.npz` file may hold arrays too.
    With `memory`, the content is kept there and the disk is not touched.
    """

    def __init__(
        self,
        path: Path,
        version: int,
        on_map: str,
        warn: Callable[[str], None] = lambda _: None,
        memory: dict[Path, bytes] | None = None,
        earlier_maps: Collection[str] = (),
    ) -> None:
        self._maps = {on_map, *earlier_maps}
        self.path, self._version, self._map = path, version, on_map
        self._warn, self._memory = warn, memory
        self.was_damaged = self._is_failing = False

    def read(self, keys: Mapping[str, values.Validator]) -> Record | None:
        """None if there is none for this map. A damaged one is set aside with a warning."""
        try:
            return self.load(keys, "The node starts without it.")
        except InputError as error:
            self.set_aside(str(error))
            return None

    def write(self, record: Mapping[str, Any]) -> bool:
        """A full disk is a warning, once until it has room again. The old record then stays."""
        try:
            self.store(record, durable=True)
        except OSError as error:
            if not self._is_failing:
                self._warn(f"Cannot save {self.path}: {error.strerror}.")
            self._is_failing = True
            return False
        self._is_failing = False
        return True

    def set_aside(self, reason: str) -> None:
        self.was_damaged, aside = True, self.path.with_name(f"{self.path.name}.damaged")
        if self._memory is None:
            with contextlib.suppress(OSError):
                self.path.replace(aside)
        self._warn(f"A damaged checkpoint is set aside as {aside.name}: {reason}")

    def load(self, keys: Mapping[str, values.Validator], cure: str) -> Record | None:
        """As `read`, but a damaged one raises `InputError` and stays."""
        try:
            content = (
                self.path.read_bytes() if self._memory is None else self._memory.get(self.path)
            )
            if content is None:
                return None
            document = _unzipped(content) if self.path.suffix == ".npz" else json.loads(content)
        except FileNotFoundError:
            return None
        except _DAMAGE as error:
            raise InputError(self.path, "", f"cannot be read ({error})", cure) from None
        header = {"version": values.whole_number(self._version, self._version), "map": values.text}
        tied = values.mapping(header, required=header, ignore_unknown=True)
        if values.validate(tied, document, self.path)["map"] not in self._maps:
            return None
        schema = {**header, **keys}
        record = values.validate(values.mapping(schema, required=schema), document, self.path)
        return {key: record[key] for key in keys}

    def store(self, record: Mapping[str, Any], durable: bool = False) -> None:
        """As `write`, but raises `OSError`. A durable one waits for the disk."""
        document = {"version": self._version, "map": self._map, **record}
        is_zipped = self.path.suffix == ".npz"
        content = _zipped(document) if is_zipped else f"{json.dumps(document)}\n".encode()
        if self._memory is not None:
            self._memory[self.path] = content
            return
        with replacing(self.path) as unfinished, unfinished.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())


@dataclass
class CheckpointStore:
    """Where one robot keeps its checkpoints: in a folder, in memory, or by default nowhere."""

    # The robot, or a node that belongs to none.
    owner: str = "robot"
    folder: Path | None = None
    # The simulator's disk.
    memory: dict[Path, bytes] | None = None
    map_digest: str = "any"
    # The same for every restart within one launch.
    launch_id: str = "only"
    warn: Callable[[str], None] = lambda _: None
    # Those that reloads have replaced. They lie in the same frame, but have other cells.
    earlier_maps: tuple[str, ...] = ()

    @cached_property
    def are_kept(self) -> bool:
        return self.folder is not None or self.memory is not None

    def open(self, name: str, version: int, holds_cells: bool = False) -> Checkpoint:
        """`name` is like 'orders.json'. One that `holds_cells` is opened anew for a new map."""
        path = (self.folder or Path()) / f"{self.owner}.{name}"
        memory = self.memory if self.are_kept else {}
        earlier = () if holds_cells else self.earlier_maps
        return Checkpoint(path, version, self.map_digest, self.warn, memory, earlier)


def array_of(dtype: str) -> values.Validator:
    def check(value: Any) -> Any:
        if not (isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == dtype):
            raise values.BadValueError(f"is not a row of {dtype}", "Delete the file.")
        return value

    return check


def _zipped(document: Mapping[str, Any]) -> bytes:
    arrays = {key: value for key, value in document.items() if isinstance(value, np.ndarray)}
    content = io.BytesIO()
    # numpy's own savez_compressed has only a slower level.
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_RECORD, json.dumps({k: document[k] for k in document.keys() - arrays}))
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def _unzipped(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        arrays = {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
            if name != _RECORD
        }
        document = json.loads(archive.read(_RECORD))
    return document | arrays if isinstance(document, dict) else document
