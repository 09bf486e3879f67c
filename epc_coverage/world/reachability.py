"""What no robot can cover, and what is in the way."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario.map_file import read_map
from epc_coverage.world.cell_classes import wall_distances
from epc_coverage.world.gaps import Gap, gaps_before
from epc_coverage.world.obstruction import without_keepouts
from epc_coverage.world.site import Site

# Why a free cell is not coverable. A place has one of the last three.
REASONS = {
    "tight": "along walls, or too tight",
    "unmapped": "too near unknown cells",
    "walled": "closed in on all sides",
    "keepout": "behind a keep-out",
    "narrow": "behind a narrow gap",
}
_NUMBERS = {reason: number for number, reason in enumerate(REASONS)}

# A place counts if it has either. Less is a nook between furniture.
_LEAST_DRIVABLE_M2, _LEAST_LOST_M2 = 0.25, 0.5
# In clearances from where a robot fits. A square room's corner is at 1.41.
_SURROUNDINGS = 1.7


@dataclass(frozen=True)
class Place:
    """Where a robot would fit, apart from the floor. `x` and `y` are its roomiest spot."""

    x: float
    y: float
    drivable_m2: float
    unreachable_m2: float
    reason: str
    # The tightest spot on the widest way there, if that is the reason.
    gap: Gap | None


@dataclass(frozen=True)
class CutOff:
    """The free floor that no robot can cover, by cause."""

    # Largest first.
    places: list[Place]
    # Map-sized: the cells lost for each of `REASONS`, and the map's occupied ones.
    lost: dict[str, Mask]
    walls: Mask
    # Map-sized: the place that each lost cell belongs to, by its position in `places`, or -1.
    place_at: Ints


def find_cut_off(site: Site) -> CutOff:
    clearance, cell = site.clearance, site.grid.cell
    # `site.wall_distance` is rounded, and a cell at exactly the clearance is drivable.
    wall_distance = wall_distances(site.free, cell)
    pieces, count = ndimage.label(wall_distance >= clearance - SLACK, EIGHT_NEIGHBOURS)
    lost = _surroundings(site, pieces)
    drivable_m2, lost_m2 = (
        np.bincount(labels.ravel(), minlength=count + 1) * cell**2 for labels in (pieces, lost)
    )
    counts = (drivable_m2 >= _LEAST_DRIVABLE_M2) | (lost_m2 >= _LEAST_LOST_M2)
    counts[0] = counts[pieces[site.floor]] = False
    labels = sorted(np.flatnonzero(counts).tolist(), key=lambda label: -lost_m2[label])
    places = [
        Place(x, y, float(drivable_m2[label]), float(lost_m2[label]), reason, gap)
        for label, (x, y, reason, gap) in zip(
            labels, _ways_in(site, wall_distance, pieces, labels), strict=True
        )
    ]
    walls = read_map(site.scenario.map, resolution=site.scenario.resolution).occupied
    reasons = _reasons_outside_places(site, wall_distance, walls)
    by_label = np.full(count + 1, -1, np.int8)
    by_label[labels] = [_NUMBERS[place.reason] for place in places]
    np.copyto(reasons, by_label[lost], where=counts[lost])
    positions = np.full(count + 1, -1, np.int32)
    positions[labels] = np.arange(len(labels))
    by_reason = {name: reasons == n for name, n in _NUMBERS.items()}
    return CutOff(places, by_reason, walls, positions[lost])


def reason_in_words(place: Place) -> str:
    if not (gap := place.gap):
        return REASONS[place.reason]
    cure = "no margin opens it" if gap.margin_m is None else f"margin {gap.margin_m:g} opens it"
    return (
        f"behind a gap of {gap.width_m:.2f} m at [{gap.x:.2f}, {gap.y:.2f}] that is "
        f"{gap.short_by_m:.2f} m too narrow; {cure}"
    )


def _ways_in(
    site: Site, wall_distance: Floats, pieces: Ints, labels: list[int]
) -> Iterator[tuple[float, float, str, Gap | None]]:
    """Per piece, its roomiest spot and what keeps robots from it."""
    if not labels:
        return
    rows, cols = np.nonzero(np.isin(pieces, labels))
    roomiest = np.ravel(
        ndimage.maximum_position(wall_distance[rows, cols], pieces[rows, cols], labels)
    )
    spots = rows[roomiest], cols[roomiest]
    for (x, y), gap, kept_out in zip(
        site.grid.centres(*spots).round(3).tolist(),
        gaps_before(site, wall_distance, pieces, spots),
        _open_without_keepouts(site)[spots],
        strict=True,
    ):
        yield (x, y, "keepout", None) if kept_out else (x, y, "narrow" if gap else "walled", gap)


def _reasons_outside_places(site: Site, wall_distance: Floats, walls: Mask) -> Ints:
    """Each cell's place in `REASONS`, or -1."""
    reasons = np.full(site.grid.shape, _NUMBERS["tight"], np.int8)
    spaces, _ = ndimage.label(site.mapped_free)
    reasons[~np.isin(spaces, np.unique(spaces[site.floor]))] = _NUMBERS["walled"]
    if (unknown := ~site.mapped_free & ~walls).any():
        roomier = wall_distances(site.free | unknown, site.grid.cell) > wall_distance + SLACK
        reasons[roomier] = _NUMBERS["unmapped"]
    reasons[site.coverable | ~site.free] = -1
    return reasons


def _surroundings(site: Site, pieces: Ints) -> Ints:
    """Each free cell that is not coverable, with the label of the drivable piece beside it."""
    nearest = ndimage.distance_transform_edt(
        pieces == 0, return_distances=False, return_indices=True
    )
    rows, cols = np.nonzero(site.free & ~site.coverable)
    near_rows, near_cols = nearest[:, rows, cols]
    reach = math.ceil(_SURROUNDINGS * site.clearance / site.grid.cell)
    beside = np.hypot(rows - near_rows, cols - near_cols) <= reach
    labels = np.zeros_like(pieces)
    labels[rows, cols] = pieces[near_rows, near_cols] * beside
    return labels


def _open_without_keepouts(site: Site) -> Mask:
    if not site.has_keepouts:
        return site.floor
    pieces = site.derived(without_keepouts).pieces
    return np.isin(pieces, np.unique(pieces[site.floor]))
