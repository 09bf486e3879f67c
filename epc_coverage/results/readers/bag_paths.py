"""Tells bags from other files, and finds the files of a bag that is a folder."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.results.readers import mcap_repair
from epc_coverage.scenario.yaml_file import read_yaml

ROS1, MCAP, SQLITE, ZSTD = ".bag", ".mcap", ".db3", ".zstd"
MAGICS = {
    ROS1: b"#ROSBAG",
    MCAP: mcap_repair.MAGIC,
    SQLITE: b"SQLite format 3",
    ZSTD: b"\x28\xb5\x2f\xfd",
}
METADATA = "metadata.yaml"
# A recording that was split numbers its files.
_PART = re.compile(r"(.*?)(?:_(\d+))?\.(?:bag|mcap|db3)(?:\.zstd|\.active)?")


def kind_of(path: Path) -> str:
    """By its first bytes. Empty if it is no bag."""
    with path.open("rb") as file:
        start = file.read(16)
    return next((kind for kind, magic in MAGICS.items() if start.startswith(magic)), "")


def bag_files(path: Path) -> list[Path]:
    """In the order of their recording. None, if the path is not one bag."""
    if not path.is_dir():
        with contextlib.suppress(OSError):
            return [path] * (path.is_file() and bool(kind_of(path) or _PART.fullmatch(path.name)))
        return []
    # macOS leaves a `._` file beside each one that it copies.
    parts = [found for file in path.glob("[!.]*") if (found := _PART.fullmatch(file.name))]
    if len({part[1] for part in parts}) > 1:
        listed = _listed(path)
        parts = [part for part in parts if part[0].removesuffix(ZSTD) in listed]
    names = [part[0] for part in sorted(parts, key=lambda part: (int(part[2] or 0), part[0]))]
    # Playing a compressed bag leaves its files unpacked beside it.
    return [
        path / name for name in names if not (name.endswith(ZSTD) and name[: -len(ZSTD)] in names)
    ]


def missing_files(folder: Path) -> list[str]:
    """Those that its metadata lists, unless they have only been renamed."""
    listed, there = _listed(folder), [file.name.removesuffix(ZSTD) for file in bag_files(folder)]
    return [name for name in listed if name not in there] if len(there) < len(listed) else []


def _listed(folder: Path) -> list[str]:
    """A recorder that was killed leaves no metadata, and the files say all that is needed."""
    with contextlib.suppress(InputError, KeyError, TypeError):
        paths = read_yaml(folder / METADATA)["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(path).name.removesuffix(ZSTD) for path in paths]
    return []
