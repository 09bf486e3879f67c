"""Polylines in the map's frame."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from contourpy import contour_generator

from epc_coverage.arrays import Floats, Ints, Mask, Points
from epc_coverage.scenario.robot_spec import RobotSpec

NO_PATH: Points = np.empty((0, 2))


def arc_lengths(path: Points) -> Floats:
    """Metres from the first point to each."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])


def driving_times(path: Points, robot: RobotSpec) -> Floats:
    """Seconds from the first point to each, for a robot that slows down in tight turns."""
    steps = np.diff(path @ [1, 1j])
    seconds = np.abs(steps) / robot.speed
    moves = np.flatnonzero(seconds > 1e-9)
    turns = np.abs(np.angle(steps[moves[1:]] * steps[moves[:-1]].conj()))
    seconds[moves[1:]] = np.maximum(seconds[moves[1:]], turns / robot.turn_rate)
    return np.concatenate([[0.0], np.cumsum(seconds)])


def points_along(path: Points, lengths: Floats, wanted: Floats) -> Points:
    """The points at some arc lengths; `lengths` are those of the path's own points."""
    return np.column_stack([np.interp(wanted, lengths, path[:, axis]) for axis in (0, 1)])


def subdivided(path: Points, spacing: float) -> Points:
    """The same line with its corners, no repeated points, and none further apart than `spacing`."""
    if len(path) < 2:
        return path
    steps = np.diff(path, axis=0)
    parts = np.ceil(np.hypot(*steps.T) / spacing - 1e-6).astype(int)
    step = np.repeat(np.arange(len(steps)), parts)
    share = (np.arange(step.size) - (np.cumsum(parts) - parts)[step]) / parts[step]
    return np.vstack([path[step] + share[:, None] * steps[step], path[-1:]])


def runs_of(flags: Mask) -> list[list[int]]:
    """The start and stop of each stretch of set flags."""
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return runs


def outlines(cells: Mask) -> Iterator[tuple[Ints, Mask]]:
    """Each boundary's (row, col) cells in order, and whether the outside lies along the row."""
    height = np.pad(cells, 1).astype(float)
    # At this level a contour passes a quarter of a cell outside the centres of the edge cells.
    for line in contour_generator(z=height, line_type="Separate").lines(0.75):
        points = np.asarray(line)[:-1, ::-1]
        nearest = np.round(points).astype(int)
        yield nearest - 1, np.abs(points - nearest)[:, 1] > 0.1
