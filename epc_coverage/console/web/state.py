"""What outlasts a console that has a state folder: its tokens, and its alerts."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epc_coverage.atomic import replacing
from epc_coverage.errors import InputError
from epc_coverage.scenario import values

_FORMAT_VERSION = 1


class StateFile:
    """A JSON file that only its owner can read. Without a folder, nothing is kept."""

    def __init__(
        self, folder: Path | None, name: str, keys: Mapping[str, values.Validator]
    ) -> None:
        self.path = folder and folder / name
        keys = {"format_version": values.whole_number(1, _FORMAT_VERSION), **keys}
        self._check = values.mapping(keys, required=keys)

    def read(self) -> dict[str, Any] | None:
        if not (self.path and os.path.lexists(self.path)):
            return None
        try:
            document = json.loads(self.path.read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            problem = f"cannot be read ({getattr(error, 'strerror', error)})"
            raise InputError(self.path, "", problem, "Restore it, or delete it.") from None
        return dict(values.validate(self._check, document, self.path))

    def write(self, **content: object) -> None:
        if self.path:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as unfinished:
                unfinished.touch(0o600)
                unfinished.write_text(json.dumps({"format_version": _FORMAT_VERSION, **content}))
