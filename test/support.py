"""Small floors for tests, and the way to the shared maps and referee."""

import dataclasses
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy import ndimage

from epc_coverage.sim.partitioning import converse, start_agents
from epc_coverage.world.building import build_site
from epc_coverage.world.region import owner_image
from epc_coverage.world.scenario_file import read_scenario

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("EPC_SHARED", ROOT.parent / "shared"))
PAPER_MAPS = ("open_rooms", "rooms", "spiral", "maze")

needs_shared = pytest.mark.skipif(
    not (SHARED / "referee.py").exists(), reason="no shared maps and referee; set EPC_SHARED"
)


def floor_plan(width, height, *, free=None, walls=(), cell=0.05):
    """A free mask, row 0 at the bottom, from (left, bottom, right, top) boxes in metres."""
    mask = np.full((round(height / cell), round(width / cell)), free is None)
    for boxes, value in ((free or (), True), (walls, False)):
        for box in boxes:
            left, bottom, right, top = (round(edge / cell) for edge in box)
            mask[bottom:top, left:right] = value
    return mask


def write_map(folder, free, *, name="map", cell=0.05, origin=(0.0, 0.0, 0.0)):
    Image.fromarray(np.where(free, 254, 0).astype(np.uint8)[::-1]).save(folder / f"{name}.pgm")
    settings = {
        "image": f"{name}.pgm",
        "resolution": cell,
        "origin": list(origin),
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(settings))
    return folder / f"{name}.yaml"


def write_scenario(folder, free, *, cell=0.05, **keys):
    """`free` is a mask, or the path of a map."""
    map_file = free if isinstance(free, Path) else write_map(folder, free, cell=cell)
    document = {"version": 1, "map": str(map_file), **keys}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(document))
    return folder / "scenario.yaml"


def make_site(folder, free, *, seed=0, **keys):
    return build_site(read_scenario(write_scenario(folder, free, **keys))).with_starts(seed)


def fleet_at(*starts, **keys):
    return [{"name": f"tb{n}", "start": list(start), **keys} for n, start in enumerate(starts, 1)]


def shared_map(name):
    return next((SHARED / "maps" / name).glob("*.yaml"))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def referee(*paths):
    command = [sys.executable, "-B", str(SHARED / "referee.py"), *map(str, paths)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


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
    for key in ("visited", "error", "efficiency", "on_time"):
        expected = verdict[key] and pytest.approx(verdict[key], rel=1e-3, abs=1e-5)
        assert summary[key] == expected, key
    return verdict


def split(site):
    """Every robot's outcome, over a perfect network."""
    agents = start_agents(site)
    converse(agents, 0.0)
    return [agent.outcome for agent in agents]


def workloads(site, outcomes):
    owners = owner_image(site, [outcome.region for outcome in outcomes]).ravel()[site.cells]
    return np.bincount(owners, site.demand.workload, len(outcomes) + 1)[1:]


def spread_of(site, outcomes):
    loads = workloads(site, outcomes) / [robot.share for robot in site.scenario.robots]
    return np.ptp(loads) / loads.mean()


def count_disconnected(outcomes):
    return sum(ndimage.label(o.region.mask, np.ones((3, 3)))[1] != 1 for o in outcomes)


def assert_each_floor_cell_has_one_owner(site, outcomes):
    owners = sum(outcome.region.on_map(site.grid.shape).astype(int) for outcome in outcomes)
    assert np.array_equal(owners, site.floor)


def paper_site(name, **changes):
    scenario = read_scenario(ROOT / "config" / f"paper_{name}.yaml")
    return build_site(dataclasses.replace(scenario, **changes))
