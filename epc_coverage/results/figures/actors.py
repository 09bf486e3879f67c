"""What moves in a replay: robots with their last path, people, and rings round incidents."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from epc_coverage.arrays import Floats, Points
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.figures.floor_sheet import FloorSheet, shortened
from epc_coverage.results.page.contents import RunContents
from epc_coverage.results.replay.robot_frames import NO_POSE
from epc_coverage.robot.messages import DRIVING, GIVING_WAY, STATES, WAITING

# As in the page's player.js and recording.js.
_TAIL_S, _INCIDENT_SHOWN_S, _LONGEST_JOINED_S = 45, 10, 3
_MOST_NAMED = 20
ALARM = "#c62828"
# These come and go within seconds, and would make a name flicker.
_ROUTINE = DRIVING, WAITING, GIVING_WAY
_ROBOT: dict[str, Any] = {
    "marker": "o",
    "markersize": 5.5,
    "markeredgecolor": "black",
    "markeredgewidth": 0.7,
}
_PERSON = _ROBOT | {"marker": "s", "markersize": 4.5, "color": "white"}
_RING = _ROBOT | {
    "markersize": 12,
    "fillstyle": "none",
    "markeredgecolor": ALARM,
    "markeredgewidth": 1.2,
}


def way_at(places: Floats, interval: float, elapsed: float, seconds: float) -> Points:
    """The way of the last `seconds`, newest first; empty while the place is not known.

    `places` has x and y by frame, with NaN where they are not known.
    """
    exact = max(elapsed / interval, 0)
    frame = min(math.floor(exact + 1e-4), places.shape[1] - 1)
    if np.isnan(places[0, frame]):
        return np.empty((0, 2))
    # Further apart, a line between two poses may cut through walls.
    if interval > _LONGEST_JOINED_S:
        return places[:, [frame]].T
    way = places[:, max(frame - int(seconds / interval), 0) : frame + 1].T[::-1]
    ahead = places[:, min(frame + 1, places.shape[1] - 1)] - way[0]
    return np.vstack([way[0] + (exact - frame) * np.nan_to_num(ahead), way])


class Actors:
    """Their artists on a sheet, which `move_to` puts where they were at a time."""

    def __init__(self, sheet: FloorSheet, run: RunContents) -> None:
        self._run, self._names = run, sheet.report.site.scenario.names
        tracks = run.frames.robots.tracks()
        self._states = tracks[2].astype(int)
        self._places = np.where(self._states == NO_POSE, np.nan, tracks[:2])
        self._incidents = [row for row in run.incidents["rows"] if row["place"]]

        def line(**style: Any) -> Line2D:
            return sheet.axes.plot([], [], **{"linestyle": "none", "zorder": 4, **style})[0]

        halo = [withStroke(linewidth=1.8, foreground="white")]
        colours = [robot_colour(number) for number in range(len(self._names))]
        self._tails = [
            line(color=colour, linestyle="-", linewidth=0.8, path_effects=halo, zorder=3)
            for colour in colours
        ]
        self._people = line(**_PERSON)
        # A robot has its region's colour, and would be lost on it.
        rim = [withStroke(linewidth=2.2, foreground="white")]
        self._rings = line(**_RING, path_effects=rim)
        self._robots = [line(color=colour, **_ROBOT, path_effects=rim) for colour in colours]
        self.artists: list[Artist] = [*self._tails, self._people, self._rings, *self._robots]

        if run.frames.robots.interval <= _LONGEST_JOINED_S:
            key = line(color="0.5", linestyle="-", linewidth=0.8, **_ROBOT)
            sheet.keys[f"robot and its last {_TAIL_S} s"] = key
        else:
            sheet.keys["robot"] = line(color="0.5", **_ROBOT)
        if run.people.places.size:
            sheet.keys["person"] = self._people
        self.ring_key = line(**_RING | {"markersize": 7})

    def move_to(self, time: float) -> None:
        elapsed, people = time - self._run.score.start, self._run.people
        for number, (robot, tail) in enumerate(zip(self._robots, self._tails, strict=True)):
            way = way_at(
                self._places[:, number], self._run.frames.robots.interval, elapsed, _TAIL_S
            )
            robot.set_data(*way[:1].T)
            tail.set_data(*way.T)
        walks = people.places.transpose(1, 0, 2)
        places = [way_at(walk, people.interval, elapsed, 0)[:1] for walk in walks]
        self._people.set_data(*np.vstack([np.empty((0, 2)), *places]).T)
        rows = [row for row in self._incidents if _is_shown(row, time)]
        self._rings.set_data([row["x"] for row in rows], [row["y"] for row in rows])

    @property
    def shows_rings(self) -> bool:
        return bool(np.size(self._rings.get_xdata()))

    def captions(self, time: float) -> list[tuple[str, float, float]]:
        """Of each robot shown: its name, with its state unless that is routine, and its place."""
        if len(self._names) > _MOST_NAMED:
            return []
        frames = (time - self._run.score.start) / self._run.frames.robots.interval
        states = self._states[:, min(math.floor(frames + 1e-4), self._states.shape[1] - 1)]
        found = []
        for number, robot in enumerate(self._robots):
            for x, y in np.asarray(robot.get_xydata()):
                name, state = shortened(self._names[number]), STATES[states[number]]
                found.append((name if state in _ROUTINE else f"{name} ({state})", x, y))
        return found


def _is_shown(incident: dict[str, Any], time: float) -> bool:
    """A bump is over in less than a frame."""
    start, end = incident["time"], math.inf if incident["end"] is None else incident["end"]
    return bool(start <= time <= max(end, start + _INCIDENT_SHOWN_S))
