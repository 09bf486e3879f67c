"""The public maps and the referee, which lie beside the checkout if anywhere."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.floors import ROOT

SHARED = Path(os.environ.get("EPC_SHARED", ROOT.parent / "shared"))
needs_shared = pytest.mark.skipif(
    not (SHARED / "referee.py").exists(), reason="no shared maps and referee; set EPC_SHARED"
)
# The referee judges the cells at points of its own, so these figures agree only so far.
BY_OTHER_POINTS = {
    "error": {"rel": 0.03},
    "efficiency": {"rel": 0.03},
    "visited": {"abs": 0.002},
    "on_time": {"abs": 0.005},
}


def shared_map(name):
    return next((SHARED / "maps" / name).glob("*.yaml"))


def referee(*paths):
    command = [sys.executable, "-B", str(SHARED / "referee.py"), "--area", *map(str, paths)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def _chance_of_misses(out, verdict):
    """Three standard deviations between two counts of the missed cells, as a share of all."""
    cells = np.count_nonzero(Image.open(out / "regions.png"))
    return min(3 * math.sqrt(2 * (1 - verdict["visited"]) / cells), 0.002)


def assert_referee_agrees(source, out):
    """The referee finds no fault in a simulated run, and the same figures. Returns its verdict."""
    verdict, summary = referee(source, out), read_summary(out)
    assert verdict["unowned_cells"] == verdict["misowned_cells"] == verdict["stray_cells"] == 0
    assert verdict["wall_clearance_m"] >= 0
    assert verdict["robot_clearance_m"] is None or verdict["robot_clearance_m"] >= 0
    assert max(verdict["top_speed_ratio"], verdict["top_turn_ratio"]) <= 1
    assert verdict["top_slip_ratio"] == 0
    for key in ("free_m2", "floor_m2", "coverable_m2", "spread", "disconnected", "border_m"):
        assert summary[key] == pytest.approx(verdict[key], abs=1e-5), key
    tolerances = dict(BY_OTHER_POINTS)
    # Where decay is slow, the error is mostly that of a few missed cells, whose count is chance.
    if (gap := abs(summary["error"] - verdict["error"])) <= _chance_of_misses(out, verdict):
        rel = max(0.03, 1.01 * gap / verdict["error"])
        tolerances |= {"error": {"rel": rel}, "efficiency": {"rel": rel}}
    for key, tolerance in tolerances.items():
        expected = verdict[key] and pytest.approx(verdict[key], **tolerance)
        assert summary[key] == expected, key
    return verdict
