"""A scenario and the files that it names as one line of text, which a ROS service can carry."""

from __future__ import annotations

import base64
import io
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.scenario.copying import copy_scenario, files_read
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario

_MOST_FILES, _MOST_BYTES = 32, 2**29
_CURE = "Send it again with epc reload, from this release."


def pack(scenario: Scenario) -> str:
    content = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="epc-") as scratch:
        copy = copy_scenario(scenario, Path(scratch, "copy"))
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(copy.parent.iterdir()):
                # Without its date, so that the same input gives the same text.
                archive.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), archive.compression)
    return base64.b64encode(content.getvalue()).decode()


def unpack(bundle: str, folder: Path, source: Path) -> Scenario:
    """Into an empty folder. `source` is the name under which its faults are told."""
    try:
        with zipfile.ZipFile(io.BytesIO(base64.b64decode(bundle, validate=True))) as archive:
            entries = archive.infolist()
            if len(entries) > _MOST_FILES or sum(each.file_size for each in entries) > _MOST_BYTES:
                raise ValueError("it is too large")
            # This keeps every name within the folder.
            archive.extractall(folder)
    except (ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            source, "", f"the revision that was sent is unreadable ({error})", _CURE
        ) from None
    scenario = read_scenario(folder / "scenario.yaml")
    if any(path.resolve().parent != folder.resolve() for path in files_read(scenario)):
        raise InputError(
            source, "", "the revision that was sent names a file outside itself", _CURE
        )
    return replace(scenario, source=source)
