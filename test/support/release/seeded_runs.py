"""Hashes of a few seeded runs, which show that a change of structure has changed no behaviour.

After an intended change of behaviour, renew them with `make hashes`.
"""

import hashlib
import json
import math
import tempfile
from pathlib import Path

import numba
import numpy as np
import scipy
from PIL import Image
from support.cli import succeed
from support.floors import ROOT, fleet_at, floor_plan, write_scenario

PINNED = ROOT / "test" / "release" / "seeded_runs.json"


def _box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


_ROOMS = floor_plan(7, 4, walls=[(3.5, 0, 3.6, 2.8)])
_THREE = fleet_at((1, 1, 0), (2, 3.4, 0), (6, 1, 0))
_DOCKED = [
    {"name": f"tb{n}", "dock": [0.6 * n, 0.19, -math.pi / 2], "battery": {"charge_time": 30}}
    for n in (1, 2, 3)
]
_ZONES = [
    {"name": "stairs", "polygon": _box(5, 0, 7, 1), "keepout": True},
    {"name": "ward", "polygon": _box(0, 0, 2, 2), "every": 40},
]
_DOOR = {"time": 20, "obstacle": _box(3.5, 2.8, 3.6, 4), "lasts": 50}
_LOSSY = {"time": 5, "network": {"loss": 0.3, "delay": 0.5, "doubling": 0.1}, "lasts": 40}
_RESTART = [{"time": 20, "fail": "tb2"}, {"time": 50, "recover": "tb2"}]
# The floor, and the scenario's keys.
RUNS = {
    "defaults": (ROOT / "maps" / "office.yaml", {}),
    "the paper's method": (_ROOMS, {"law": "weights", "planner": "bellman-ford"}),
    "zones": (_ROOMS, {"zones": _ZONES, "half_life": 200}),
    "a closed door": (_ROOMS, {"robots": _THREE, "events": [_DOOR]}),
    "a lossy network": (_ROOMS, {"robots": _THREE, "events": [_LOSSY]}),
    "a restart": (_ROOMS, {"robots": _THREE, "events": _RESTART}),
    "charging": (_ROOMS, {"robots": _DOCKED, "events": [{"time": 9, "drain": "tb2", "to": 0.06}]}),
}


def arithmetic():
    """Names this computer's rounding. Another last digit soon sends a robot another way."""
    x = np.linspace(0.1, 9, 1001)
    results = np.exp(-x), np.log1p(x), np.arctan2(x, x[::-1]), np.sin(x), np.hypot(x, 1), x @ x
    digest = hashlib.sha256(np.hstack([*results, [math.sin(v) for v in x]])).hexdigest()[:8]
    libraries = (f"{library.__name__} {library.__version__}" for library in (np, scipy, numba))
    return ", ".join([*libraries, f"rounding {digest}"])


def hash_of(name, folder):
    floor, keys = RUNS[name]
    scenario, out = write_scenario(folder, floor, **keys), folder / "out"
    succeed("simulate", scenario, "--out", out, "--duration", 150, "--seed", 1)
    regions = np.asarray(Image.open(out / "regions.png")).tobytes()
    return hashlib.sha256((out / "trajectories.csv").read_bytes() + regions).hexdigest()[:16]


def renew():
    hashes = {}
    for name in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            hashes[name] = hash_of(name, Path(folder))
    PINNED.write_text(json.dumps({"arithmetic": arithmetic(), "runs": hashes}, indent=2) + "\n")


if __name__ == "__main__":
    renew()
