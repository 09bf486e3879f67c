"""Packs the replay for the page's script within a budget of bytes. unpack.js is the other half."""

from __future__ import annotations

import base64
import bisect
import zlib
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epc_coverage.arrays import Floats, Ints
from epc_coverage.results.drawing.colours import css, robot_colour
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.page import scales
from epc_coverage.results.page.pictures import deadlines, overhang
from epc_coverage.results.region_files import RegionHistory
from epc_coverage.results.replay.people_frames import PeopleFrames
from epc_coverage.robot.messages import STATES
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.results.replay.frames import ReplayFrames

Packed = dict[str, str]

_TICKS_PER_FRAME, _FULL_LEVEL = 64, 250
# Positions are whole numbers up to this, along each side of the plan.
_PLACES = 4000
_MOST_REGION_CHANGES, _REGIONS_SHARE = 96, 0.2


def replay_data(
    site: Site,
    frames: ReplayFrames,
    people: PeopleFrames,
    owners: Ints,
    history: RegionHistory,
    origin: datetime | None,
    budget: int,
) -> dict[str, Any]:
    """Drops frames until the arrays take at most `budget` bytes. `owners` is for no history."""
    raster, demand = frames.field.raster, site.demand
    indices, fleet = raster.shown_indices, range(len(site.scenario.robots))
    arrays = (
        _packed(
            shown=(raster.cell_index >= 0).astype(np.uint8),
            decayRates=demand.decay_rate[indices].astype(np.float32),
            deadlines=deadlines(site)[indices].astype(np.float32),
        )
        | _robots(frames)
        | _people(raster, people)
    )
    budget -= _size(arrays)
    times, regions = _regions(site, frames, owners, history, _REGIONS_SHARE * budget)
    while True:
        tick = max(frames.field.interval / _TICKS_PER_FRAME, site.scenario.step)
        visits = _visits(site, frames, tick)
        if _size(visits | regions) <= budget or not frames.field.thin():
            break
    return {
        "start": frames.score.start,
        "end": frames.score.end,
        "date": origin.timestamp() if origin else None,
        "lap": site.ideal_lap,
        "smooth": frames.field.is_smooth,
        "plan": _plan(raster),
        "frames": {
            "times": [round(frame.time, 6) for frame in frames.field.frames],
            "sizes": [frame.pixels.size for frame in frames.field.frames],
            "tick": tick,
            "fullLevel": _FULL_LEVEL,
        },
        "robots": {
            "interval": frames.robots.interval,
            "places": _PLACES,
            "states": [*(state.replace("_", " ") for state in STATES), "no pose"],
        },
        "people": {"interval": people.interval, "places": _PLACES, "states": ["here", "unknown"]},
        "regionTimes": times,
        "colours": {
            "level": list(map(css, scales.LEVELS)),
            "deadline": list(map(css, scales.DEADLINE_USED)),
            "region": [css(scales.UNOWNED), *(css(robot_colour(number)) for number in fleet)],
            "plain": list(map(css, (scales.WALL, scales.UNOWNED, scales.OVERDUE))),
        },
        "arrays": arrays | regions | visits,
    }


def _plan(raster: Raster) -> dict[str, Any]:
    return {
        "origin": raster.grid.origin,
        "size": raster.size_m,
        "shape": raster.shape,
        "overhang": overhang(raster),
    }


def _robots(frames: ReplayFrames) -> Packed:
    tracks = frames.robots.tracks()
    across, up = _steps(frames.field.raster, tracks[:2])
    return _packed(xSteps=across, ySteps=up, states=tracks[2].astype(np.uint8))


def _people(raster: Raster, people: PeopleFrames) -> Packed:
    across, up = _steps(raster, np.nan_to_num(people.places))
    unknown = np.isnan(people.places[0]).astype(np.uint8)
    return _packed(peopleXSteps=across, peopleYSteps=up, peopleStates=unknown)


def _steps(raster: Raster, places: Floats) -> list[NDArray[np.int16]]:
    return [
        np.diff(np.round(_PLACES * ((along - low) / span).clip(0, 1)), prepend=0).astype(np.int16)
        for along, low, span in zip(places, raster.grid.origin, raster.size_m, strict=True)
    ]


def _regions(
    site: Site, frames: ReplayFrames, owners: Ints, history: RegionHistory, budget: float
) -> tuple[list[float], Packed]:
    """Of many changes, those that hold at evenly spaced moments."""
    start, end = frames.score.start, frames.score.end
    times = [start, *(time for time in history.times if start < time <= end)]
    cells, most = site.cells[frames.field.raster.shown_indices], _MOST_REGION_CHANGES
    while True:
        if len(times) > most:
            moments = np.linspace(start, end, most)
            times = sorted({times[bisect.bisect_right(times, moment) - 1] for moment in moments})
        images = (history.owners_at(time) if history.times else owners for time in times)
        packed = _packed(owners=np.array([image.ravel()[cells] for image in images], np.uint8))
        if _size(packed) <= budget or len(times) <= 2:
            return times, packed
        most = max(len(times) // 2, 2)


def _visits(site: Site, frames: ReplayFrames, tick: float) -> Packed:
    """A visit is put at a whole number of ticks before its frame, with the level of that moment."""
    gaps, ages, levels = [], [], []
    for frame in frames.field.frames:
        indices, age = frames.field.raster.shown_indices[frame.pixels], frame.time - frame.swept_at
        ticks = (age / tick + 1e-6).clip(0, 2**31).astype(np.uint32)
        decay = np.exp(-site.demand.decay_rate[indices] * (age - ticks * tick).clip(0))
        level = np.round(_FULL_LEVEL * decay * frame.levels / site.demand.target[indices])
        gaps.append(np.diff(frame.pixels, prepend=0).astype(np.uint32))
        ages.append(ticks)
        levels.append(level.clip(0, 2**16 - 1).astype(np.uint16))
    return _packed(
        pixelGaps=np.concatenate(gaps), ages=np.concatenate(ages), levels=np.concatenate(levels)
    )


def _packed(**arrays: NDArray[Any]) -> Packed:
    """Every number's lowest byte first, then the next: most of those runs deflate to nothing."""
    packed = {}
    for name, array in arrays.items():
        little = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).ravel()
        planes = little.view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
        packed[name] = f"{array.dtype.name},{base64.b64encode(zlib.compress(planes, 4)).decode()}"
    return packed


def _size(packed: Packed) -> int:
    return sum(map(len, packed.values()))
