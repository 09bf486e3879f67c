"""Files that are written aside and moved in."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path


def unfinished(path: Path) -> Path:
    return path.with_name(f".{path.name}.unfinished")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a file to write, which then takes the place of `path`. No reader sees half of it."""
    try:
        yield unfinished(path)
        unfinished(path).replace(path)
    finally:
        unfinished(path).unlink(missing_ok=True)
