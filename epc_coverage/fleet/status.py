"""What an onlooker knows of a running fleet, from its beacons, regions and obstacles."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.fleet.recent_incidents import RecentIncident, RecentIncidents
from epc_coverage.partition.law import Outcome
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.results.final_state import (
    obstacle_places,
    places_in_words,
    without_resting_robots,
)
from epc_coverage.results.incidents.causes import NO_WAY_HOME, diagnoses
from epc_coverage.results.incidents.detector import SILENT_AFTER_S
from epc_coverage.robot.behaviour.charge_schedule import RESERVE
from epc_coverage.robot.coverage.partition_client import IDLE_S
from epc_coverage.robot.messages import (
    AT_REST,
    BLOCKED,
    CANNOT_DOCK,
    DOCKING,
    FAILED,
    GIVING_WAY,
    HOMING,
    NO_HEADWAY,
    STRAYED,
    WAITING,
    Beacon,
    Hazards,
    Status,
)
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.region import Region, owner_image
from epc_coverage.world.site import Site

SILENT = "silent"
# A robot that finds no route home looks again every second.
_STRANDED_AFTER_S = 2.0
# A network delays a beacon by seconds, and a simulated clock may race.
_CLOCK_SLACK_S, _SIMULATED_CLOCK_SLACK_S = 5.0, 30.0
_CLOCK_SAMPLES = 10
_MOST_DOCKINGS = 3
_NO_FLOOR = Outcome(Region.of(np.zeros((1, 1), bool)))


class Trouble(NamedTuple):
    """Something that is wrong with a robot, as `epc status` lists it."""

    code: str
    text: str
    # Whether the robot is likely to need a person.
    is_error: bool = False
    cure: str = ""


class Condition(NamedTuple):
    """What was last heard of a robot. None is not known."""

    name: str
    state: str
    on_duty: bool | None
    charge: float | None
    pose: tuple[float, float, float] | None
    area_m2: float | None
    obstacles: list[dict[str, float]]
    silent_s: float
    troubles: list[Trouble]
    # One of `CAUSES`, if it names one.
    cause: str | None = None

    @property
    def needs_person(self) -> bool:
        return any(trouble.is_error for trouble in self.troubles)


@dataclass
class _Heard:
    """The latest messages from one robot."""

    at: float
    beacon: Beacon | None = None
    outcome: Outcome | None = None
    area: float | None = None
    obstacles: Ints = field(default_factory=lambda: NO_CELLS)
    places: list[dict[str, float]] | None = None
    hazards: Hazards | None = None
    clock_offsets: deque[float] = field(default_factory=lambda: deque(maxlen=_CLOCK_SAMPLES))
    stranded_since: float = math.inf
    waiting_since: float = math.inf
    # Attempts since it last worked or had power.
    dockings: int = 0


class FleetView:
    """The latest word from every robot. `now` is by the onlooker's steady clock."""

    def __init__(self, site: Site, now: float, simulated: bool = False) -> None:
        self.site, self._robots = site, [_Heard(now) for _ in site.scenario.robots]
        self.simulated, self._incidents = simulated, RecentIncidents(site.scenario.names)

    def apply(self, site: Site) -> None:
        """A revision of the site. Regions count as they are until their robots send new ones."""
        is_new_map, self.site = site.grid != self.site.grid, site
        for heard in self._robots:
            heard.area = heard.places = None
            if is_new_map:
                heard.outcome, heard.obstacles, heard.hazards = None, NO_CELLS, None

    def on_beacon(self, beacon: Beacon, now: float, clock: float) -> None:
        """`clock` is what the beacon's stamp should read."""
        heard, status = self._robots[beacon.robot], beacon.status
        self._incidents.on_beacon(beacon, now)
        if status.on_duty or status.state in AT_REST:
            heard.dockings = 0
        elif status.state == DOCKING and heard.beacon and heard.beacon.status.state != DOCKING:
            heard.dockings += 1
        heard.beacon, heard.at = beacon, now
        heard.waiting_since = min(heard.waiting_since, now) if status.state == WAITING else math.inf
        heard.clock_offsets.append(beacon.stamp - clock)
        stranded = status.state == HOMING and status.ahead is None
        heard.stranded_since = min(heard.stranded_since, now) if stranded else math.inf

    def on_outcome(self, robot: int, outcome: Outcome) -> None:
        self._robots[robot].outcome, self._robots[robot].area = outcome, None

    def on_obstacles(self, robot: int, cells: Ints) -> None:
        states = (heard.beacon and heard.beacon.status.state for heard in self._robots)
        resting = [number for number, state in enumerate(states) if state in AT_REST]
        cells = without_resting_robots(self.site.opened, cells, resting)
        self._robots[robot].obstacles, self._robots[robot].places = cells, None

    def on_hazards(self, hazards: Hazards) -> None:
        self._robots[hazards.robot].hazards = hazards

    def hazards(self) -> list[Hazards]:
        """Each robot's latest. A drop is still there when the robot that found it has gone."""
        return [heard.hazards for heard in self._robots if heard.hazards]

    def is_silent(self, robot: int, now: float) -> bool:
        heard = self._robots[robot]
        return heard.beacon is None or now - heard.at > SILENT_AFTER_S

    def is_gone(self, robot: int, now: float) -> bool:
        """Whether the others take its floor for theirs."""
        heard = self._robots[robot]
        return now - heard.at > SILENCE_S or bool(heard.beacon and heard.beacon.status[0] == FAILED)

    def beacons(self, now: float) -> list[Beacon]:
        """The last of each robot, in the state `SILENT` if it is old."""
        return [
            last._replace(status=last.status._replace(state=SILENT))
            if self.is_silent(number, now)
            else last
            for number, heard in enumerate(self._robots)
            if (last := heard.beacon)
        ]

    def outcomes(self, now: float) -> list[Outcome | None]:
        """None is not known. The same objects until they change."""
        robots = enumerate(self._robots)
        return [_NO_FLOOR if self.is_gone(n, now) else heard.outcome for n, heard in robots]

    def obstacles(self, now: float) -> list[Ints]:
        """Per robot, the flat cells that it keeps clear of. The same objects until they change."""
        robots = enumerate(self._robots)
        return [NO_CELLS if self.is_gone(n, now) else heard.obstacles for n, heard in robots]

    def incidents(self, now: float) -> list[RecentIncident]:
        """Those that it has seen lately, the oldest first."""
        return self._incidents.at(now)

    def condition(self, robot: int, now: float) -> Condition:
        site, heard, gone = self.site, self._robots[robot], self.is_gone(robot, now)
        if heard.places is None:
            heard.places = obstacle_places(site, [heard.obstacles])
        if heard.area is None and heard.outcome:
            heard.area = site.grid.area(owner_image(site, [heard.outcome.region]) > 0)
        beacon, silent = heard.beacon, self.is_silent(robot, now)
        return Condition(
            name=site.scenario.names[robot],
            state=beacon.status.state if beacon and not silent else SILENT,
            on_duty=beacon.status.on_duty if beacon and not silent else None,
            charge=beacon.status.charge if beacon else None,
            pose=beacon.pose if beacon else None,
            area_m2=0.0 if gone else heard.area,
            obstacles=[] if gone else heard.places,
            silent_s=max(now - heard.at, 0.0),
            troubles=self._troubles(heard, beacon) if beacon and not silent else [_NO_BEACON],
            cause=beacon.status.cause or None if beacon and not silent else None,
        )

    def _troubles(self, heard: _Heard, beacon: Beacon) -> list[Trouble]:
        status = beacon.status
        found = _told_by(status)
        if status.state == FAILED:
            return found
        if heard.at - heard.stranded_since >= _STRANDED_AFTER_S:
            found.append(Trouble("no_way_home", NO_WAY_HOME.problem, True, NO_WAY_HOME.cure))
        if heard.dockings > _MOST_DOCKINGS and status.cause != CANNOT_DOCK:
            found.append(Trouble("cannot_dock", "it finds no power at its dock", is_error=True))
        if heard.at - heard.waiting_since >= (IDLE_S if heard.area != 0 else SILENT_AFTER_S):
            found.append(_IDLE)
        if status.charge is not None and status.charge < RESERVE:
            found.append(Trouble("battery_low", f"its battery is at {status.charge:.0%}"))
        offset = min(heard.clock_offsets, key=abs)
        if abs(offset) > (_SIMULATED_CLOCK_SLACK_S if self.simulated else _CLOCK_SLACK_S):
            text = f"its clock is {abs(offset):.0f} s {'ahead' if offset > 0 else 'behind'}"
            found.append(Trouble("clock_off", text))
        if heard.places:
            found.append(
                Trouble("obstacles", f"it avoids something at {places_in_words(heard.places)}")
            )
        return found


def _told_by(status: Status) -> list[Trouble]:
    """What the robot itself says. To give way is no trouble."""
    is_polite = status.state == GIVING_WAY and status.cause != NO_HEADWAY
    return [_STRAYED] * (status.state == STRAYED) + [
        Trouble(FAILED if status.state == FAILED else code, problem, needs_person, cure)
        for code, problem, cure, needs_person in diagnoses(status)
        if not (is_polite and code == BLOCKED)
    ]


_STRAYED = Trouble(STRAYED, "it is inside a keep-out, and on its way out")
_IDLE = Trouble("idle", "it gets no plan, or Nav2 will not drive it", is_error=True)
_NO_BEACON = Trouble(SILENT, "no beacon: not running, or not localised", is_error=True)
