"""Holds the project's own figures against those of the scorer that --referee names."""

from __future__ import annotations

import json
import math
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from common import INVOCATION, expect

REGION_FIGURES = "spread", "disconnected", "border_m"
RUN_FIGURES = "error", "efficiency", "visited", "on_time"
# Relative and absolute. The referee judges the cells of a run at points of its own.
_TOLERANCES = {
    "error": (0.03, 1e-5),
    "efficiency": (0.03, 1e-5),
    "visited": (0.0, 0.002),
    "on_time": (0.0, 0.005),
}
_EXACT = 1e-3, 1e-5


def cross_check(
    case: str, scenario: Path, folder: Path, ours: Mapping[str, Any], keys: Sequence[str]
) -> None:
    """A figure on which the two differ is a missed target. Without a referee, does nothing."""
    if not INVOCATION.referee:
        return
    command = [sys.executable, "-B", *map(str, (INVOCATION.referee, "--area", scenario, folder))]
    try:
        theirs = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        pairs = {key: (ours[key], theirs[key]) for key in keys}
    except (subprocess.CalledProcessError, ValueError, KeyError, TypeError) as error:
        raise SystemExit(f"{INVOCATION.referee} gave no verdict on {case}: {error!r}") from None
    for key, (own, other) in pairs.items():
        expect(_agree(key, own, other), f"{case}: {key} is {own}, and {other} by the referee")


def _agree(key: str, own: float | None, other: float | None) -> bool:
    if own is None or other is None:
        return own is other
    relative, absolute = _TOLERANCES.get(key, _EXACT)
    return math.isclose(own, other, rel_tol=relative, abs_tol=absolute)
