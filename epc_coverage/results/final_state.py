"""What stood in the robots' way, and who was not at work, when a run ended."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import distance

from epc_coverage.arrays import Ints
from epc_coverage.robot.messages import AT_REST, FAILED, FLAT, STUCK, Hazards, Status
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.parking import standby_places
from epc_coverage.world.site import Site

# Robots see only outlines, and from several sides. Parts this near are one obstacle.
_ONE_OBSTACLE = 0.5
_MOST_NAMED = 5
# How far outside a body the cells may lie that are remembered for it.
_OUTLINE_ERROR = 0.25


def obstacle_places(site: Site, seen: Sequence[Ints]) -> list[dict[str, float]]:
    """The middle and the extent of each, from the flat cells that each robot keeps clear of."""
    cells, grid = np.unique(np.concatenate([NO_CELLS, *seen])), site.grid
    if not cells.size:
        return []
    marked = np.zeros(grid.shape, bool)
    marked.ravel()[cells] = True
    labels, _ = ndimage.label(ndimage.maximum_filter(marked, int(_ONE_OBSTACLE / grid.cell) + 1))
    places = []
    for label in np.unique(labels.ravel()[cells]):
        spots = grid.centres_of(cells[labels.ravel()[cells] == label])
        x, y = ((spots.min(axis=0) + spots.max(axis=0)) / 2).round(2).tolist()
        places.append({"x": x, "y": y, "size_m": round(float(np.ptp(spots, axis=0).max()), 2)})
    return places


def without_resting_robots(site: Site, cells: Ints, resting: Collection[int]) -> Ints:
    """Robots plan round one that rests as round anything else, and remember it when it has left."""
    if not len(cells):
        return cells
    robots = site.scenario.robots
    places = [dock.pose[:2] for dock in site.scenario.all_docks]
    places += site.derived(standby_places).values()
    places += [start[:2] for number in resting if (start := robots[number].start)]
    reach = max(robot.radius for robot in robots) + _OUTLINE_ERROR + site.grid.cell
    apart = distance.cdist(site.grid.centres_of(cells), np.reshape(places, (-1, 2)))
    return np.asarray(cells[(apart > reach).all(axis=1)])


def places_in_words(places: Sequence[dict[str, float]]) -> str:
    named = ", ".join("[{x:g}, {y:g}]".format(**place) for place in places[:_MOST_NAMED])
    return named + (f" and {len(places) - _MOST_NAMED} more places" if places[_MOST_NAMED:] else "")


def hazard_places(site: Site, hazards: Sequence[Hazards]) -> dict[str, list[dict[str, float]]]:
    """For the summary: the bumps and the cliffs that any robot remembers."""
    return {
        "bumps": obstacle_places(site, [np.array(each.bumps, int) for each in hazards]),
        "cliffs": obstacle_places(site, [np.array(each.cliffs, int) for each in hazards]),
    }


def add_final_state(
    summary: dict[str, Any],
    site: Site,
    statuses: Sequence[Status],
    seen: Sequence[Ints],
    hazards: Sequence[Hazards],
) -> None:
    summary |= hazard_places(site, hazards)
    if summary["cliffs"]:
        summary["warnings"].append(
            f"The robots found a drop at {places_in_words(summary['cliffs'])}, and keep clear of "
            "it. Draw a keep-out there."
        )
    resting = [number for number, status in enumerate(statuses) if status.state in AT_REST]
    seen = [without_resting_robots(site, cells, resting) for cells in seen]
    summary["obstacles"] = places = obstacle_places(site, seen)
    if places:
        summary["warnings"].append(
            f"At the end, something that is not on the map stood at {places_in_words(places)}. "
            "The floor under it is not being covered."
        )
    for row, status in zip(summary["robots"], statuses, strict=True):
        row |= {"state": status.state, "charge": status.charge}
    rows = zip(summary["robots"], statuses, strict=True)
    away = [row for row, status in rows if not status.on_duty and status.state in (FAILED, STUCK)]
    if flat := [
        name for name, s in zip(site.scenario.names, statuses, strict=True) if s.cause == FLAT
    ]:
        summary["warnings"].append(
            f"The battery of {', '.join(flat)} ran flat. Check that the way to a dock is open, and "
            "that 'runtime' is long enough for it."
        )
    if away:
        named = ", ".join(f"{row['name']} ({row['state']})" for row in away)
        summary["warnings"].append(f"At the end, the floor was shared without {named}.")
