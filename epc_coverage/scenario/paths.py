"""The types of the keys that name another file."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from epc_coverage.scenario import values
from epc_coverage.scenario.image_file import is_image

# Keys are declared once for all files, so they learn their file's folder only while it is read.
_FOLDER: ContextVar[Path] = ContextVar("folder")


@contextlib.contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def find_file(folder: Path, named: str) -> Path | None:
    """As written, or else as a shell or Windows would have meant it."""
    spellings = named, os.path.expanduser(named), named.replace("\\", "/")  # noqa: PTH111
    # Unlike pathlib's, these functions raise nothing for an impossible name.
    return next((folder / name for name in spellings if os.path.isfile(folder / name)), None)  # noqa: PTH113


@values.with_schema(type="string")
def image(value: Any) -> Path:
    """Its pixels are checked later, against the map."""
    return _existing_file(value)


@values.with_schema(type="string")
def map_yaml(value: Any) -> Path:
    if is_image(path := _existing_file(value)):
        cure = "Name its map YAML. For a bare image, epc init --resolution writes one."
        raise values.BadValueError(f"{path.name} is an image, which has no scale", cure)
    return path


def _existing_file(value: Any) -> Path:
    if path := find_file(_FOLDER.get(), values.text(value)):
        return path
    cure = "Give a path relative to the scenario."
    raise values.BadValueError(f"there is no file {_FOLDER.get() / value}", cure)
