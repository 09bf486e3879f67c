"""Looks all over the map for the one place from which a scan can have been taken."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.compiled import compiled
from epc_coverage.geometry.clearance import Frame
from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.robot.localisation.scan_fit import Beams, Fit, beams_through_walls, fit_scan
from epc_coverage.robot.localisation.wall_field import WallField

# Every place this far apart is tried at so many headings with so many echoes, and the best of
# those in full.
_SPACING, _HEADINGS, _PROBES, _FINALISTS = 0.15, 90, 30, 300
_ROUGH_SCALE = 0.15
_COARSE = np.diag([0.1, 0.1, 0.05]) ** 2
# With fewer echoes, too many places look alike.
FEWEST_ECHOES = 15
# Of the echoes: the best place must explain the first share, and lead all others by the second.
_GOOD, _LEAD = 0.55, 0.15
# The same for a place that discredits the pose which a robot was given.
_VERY_GOOD, _FAR_BETTER = 0.7, 0.25
# Poses that differ by less are one place.
_SAME_PLACE, _SAME_HEADING = 0.4, 0.25
# How far from the truth a person may put a pose.
_HINT_REACH, _HINT_TURN = 1.0, 0.8


def is_same_place(a: Pose, b: Pose) -> bool:
    return a.distance_to(b) < _SAME_PLACE and abs(wrap_angle(a.yaw - b.yaw)) < _SAME_HEADING


def find_pose(field: WallField, beams: Beams, radius: float, near: Pose | None) -> Pose | None:
    """None unless one place clearly fits. With `near`, only poses like that one are tried."""
    ranked = _ranked(field, beams, radius, near)
    if not ranked:
        return None
    merit, best = max(ranked)
    rival = max((other for other, pose in ranked if not is_same_place(pose, best)), default=0.0)
    return best if merit >= max(_GOOD, rival + _LEAD) else None


def is_outdone(field: WallField, beams: Beams, radius: float, fit: Fit) -> bool:
    """Whether some other place, or several, fit far better."""
    least = max(_merit(field, beams, fit) + _FAR_BETTER, _VERY_GOOD)
    others = _ranked(field, beams, radius, None)
    return any(merit > least and not is_same_place(pose, fit.pose) for merit, pose in others)


def _ranked(
    field: WallField, beams: Beams, radius: float, near: Pose | None
) -> list[tuple[float, Pose]]:
    if beams.echoes < FEWEST_ECHOES:
        return []
    fits = (fit_scan(field, beams, at, _COARSE) for at in _finalists(field, beams, radius, near))
    return [(_merit(field, beams, fit), fit.pose) for fit in fits]


def _merit(field: WallField, beams: Beams, fit: Fit) -> float:
    through = beams_through_walls(field, beams, fit.pose)
    return ((fit.inliers + fit.score) / 2 - through) / max(beams.echoes, 1)


def _finalists(field: WallField, beams: Beams, radius: float, near: Pose | None) -> list[Pose]:
    origin_x, origin_y, cell = field.frame
    stride = max(round(_SPACING / cell), 1)
    rows, cols = np.nonzero(field.distance[::stride, ::stride] > max(radius - _SPACING, 0))
    places = (np.column_stack([cols, rows]) * stride + 0.5) * cell + (origin_x, origin_y)
    headings = np.linspace(-math.pi, math.pi, _HEADINGS, endpoint=False)
    if near:
        places = places[np.hypot(*(places - near[:2]).T) < _HINT_REACH]
        headings = headings[np.cos(headings - near.yaw) > math.cos(_HINT_TURN)]
    echoes = beams.rows[np.isfinite(beams.rows[:, 4]), :2]
    # Spread along the outline, or the nearest wall would have most of them.
    outline = np.cumsum(np.minimum(np.hypot(*np.diff(echoes, axis=0, prepend=echoes[:1]).T), 0.2))
    probes = echoes[outline.searchsorted(np.linspace(0, outline[-1], _PROBES)[:-1])]
    scores, yaws = _best_headings(field.distance, field.frame, places, headings, probes)
    best = np.argsort(-scores, kind="stable")[:_FINALISTS]
    return [Pose(*pose) for pose in np.column_stack([places[best], yaws[best]]).tolist()]


@compiled
def _best_headings(
    distance: Floats, frame: Frame, places: Points, headings: Floats, probes: Points
) -> tuple[Floats, Floats]:
    origin_x, origin_y, cell = frame
    height, width = distance.shape
    scores, yaws = np.zeros(len(places)), np.zeros(len(places))
    turned = np.empty((len(probes), 2))
    for yaw in headings:
        cos, sin = math.cos(yaw), math.sin(yaw)
        for k in range(len(probes)):
            turned[k, 0] = (cos * probes[k, 0] - sin * probes[k, 1] - origin_x) / cell
            turned[k, 1] = (sin * probes[k, 0] + cos * probes[k, 1] - origin_y) / cell
        for place in range(len(places)):
            x, y = places[place, 0] / cell, places[place, 1] / cell
            score = float(len(probes))
            # With more than half amiss it is no finalist.
            least = max(scores[place], 0.4 * len(probes))
            for k in range(len(probes)):
                u, v, miss = x + turned[k, 0], y + turned[k, 1], 1.0
                if 0 <= u < width and 0 <= v < height:
                    miss = min((distance[int(v), int(u)] / (1.5 * _ROUGH_SCALE)) ** 2, 1.0)
                score -= miss
                if score <= least:
                    break
            if score > least:
                scores[place], yaws[place] = score, yaw
    return scores, yaws
