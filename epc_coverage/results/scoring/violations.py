"""What trajectories do that the scenario's robots cannot: touch something, or go too fast."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Mask
from epc_coverage.world.site import Site

# Room for poses that were saved with few digits.
_SLACK_M, _SLACK_RAD, _SLACK_RATIO = 1e-3, 1e-2, 1.01


def motion_figures(site: Site, tracks: Sequence[Floats], longest_gap: float) -> dict[str, Any]:
    """`tracks` has the first robots' rows of time, x, y and yaw. The result includes `warnings`."""
    robots, warnings = site.scenario.robots[: len(tracks)], []
    walls, speeds, turns, apart = [], [], [], []
    for robot, track, distance in zip(robots, tracks, _wall_distances(site, tracks), strict=True):
        walls.append(float(distance.min()) - robot.radius)
        (left, right, bottom, top), (x, y) = site.grid.extent, track[:, 1:3].T
        off_map = (x < left) | (x > right) | (y < bottom) | (y > top)
        warnings += [
            f"{said} Check that the poses are in metres, and were recorded on this map."
            for said in _said(f"{robot.name} is off the map", track, off_map)
        ]
        touching = (distance < robot.radius - _SLACK_M) & ~off_map
        warnings += _said(f"{robot.name} touches a wall or a keep-out", track, touching)
        seconds, dx, dy, turn = np.diff(track[:, :4], axis=0).T
        metres, turn = np.hypot(dx, dy), np.abs((turn + math.pi) % math.tau - math.pi)
        speeds.append(float((metres / seconds).max(initial=0)) / robot.speed)
        turns.append(float((turn / seconds).max(initial=0)) / robot.turn_rate)
        fast = metres > _SLACK_RATIO * robot.speed * seconds + _SLACK_M
        what = f"{robot.name} drives at up to {speeds[-1]:.2f} times its speed"
        warnings += _said(what, track[1:], fast)
        jumps = metres > robot.speed * seconds + robot.radius
        warnings += _said(f"{robot.name} jumps, which earns nothing,", track[1:], jumps)
        fast = turn > _SLACK_RATIO * robot.turn_rate * seconds + _SLACK_RAD
        what = f"{robot.name} turns at up to {turns[-1]:.2f} times its turn_rate"
        warnings += _said(what, track[1:], fast)
    for (a, ours), (b, theirs) in itertools.combinations(zip(robots, tracks, strict=True), 2):
        distance = _distances(ours, theirs, longest_gap) - a.radius - b.radius
        apart += [float(distance.min())] if np.isfinite(distance).any() else []
        warnings += _said(f"{a.name} touches {b.name}", ours, distance < -_SLACK_M)
    return {
        "wall_clearance_m": min(walls),
        "robot_clearance_m": min(apart, default=None),
        "top_speed_ratio": max(speeds),
        "top_turn_ratio": max(turns),
        "warnings": warnings,
    }


def _wall_distances(site: Site, tracks: Sequence[Floats]) -> Iterator[Floats]:
    """From each pose to the nearest cell that is not free."""
    grid, free = site.grid, np.pad(site.free, 1)
    edges = np.argwhere(~free & ndimage.binary_dilation(free, EIGHT_NEIGHBOURS))
    walls = cKDTree(grid.centres(*(edges - 1).T))
    for track in tracks:
        rows, cols = grid.cells_at(track[:, 1:3])
        on_free = free[(rows + 1).clip(0, grid.shape[0] + 1), (cols + 1).clip(0, grid.shape[1] + 1)]
        yield np.where(on_free, walls.query(track[:, 1:3])[0] - grid.cell / 2, 0.0)


def _distances(ours: Floats, theirs: Floats, longest_gap: float) -> Floats:
    """At our times; infinite while the other's place is not known."""
    times, known = ours[:, 0], np.concatenate([[-np.inf], theirs[:, 0], [np.inf]])
    after = np.searchsorted(known, times)
    seen = (known[after] == times) | (known[after] - known[after - 1] <= longest_gap)
    dx, dy = (ours[:, axis] - np.interp(times, theirs[:, 0], theirs[:, axis]) for axis in (1, 2))
    return np.where(seen, np.hypot(dx, dy), np.inf)


def _said(what: str, track: Floats, rows: Mask) -> list[str]:
    if not rows.any():
        return []
    time, x, y = track[rows.argmax(), :3]
    return [f"{what} in {rows.sum()} of its rows, first at {time:g} s, at [{x:.2f}, {y:.2f}]."]
