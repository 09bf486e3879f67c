"""The folder that the console records in. Each run of a fleet gets one of its own."""

from __future__ import annotations

import contextlib
import math
import re
import shutil
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.results.recording.live_folder import REAL, earlier_summary
from epc_coverage.world.opening_hours import WEEK_S
from epc_coverage.world.site import Site


def run_folder(settings: dict[str, Any], site: Site, simulated: bool) -> tuple[Path, float]:
    """With the seconds for which it keeps its days. A real fleet goes on in the last if it can."""
    parent = Path(settings["out"] or settings["scratch"], "" if settings["out"] else "recordings")
    keep_s = math.inf if settings["out"] else WEEK_S
    names = (re.fullmatch(r"run-(\d+)", entry.name) for entry in parent.glob("*"))
    last = max((int(name[1]) for name in names if name), default=0)
    if last and not simulated:
        with contextlib.suppress(InputError):
            earlier_summary(parent / f"run-{last}", site, REAL)
            return parent / f"run-{last}", keep_s
    if not settings["out"]:
        shutil.rmtree(parent, ignore_errors=True)
    return parent / f"run-{last + 1}", keep_s
