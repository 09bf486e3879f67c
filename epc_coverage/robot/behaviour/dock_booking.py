"""Which shared dock a robot takes, and when it gives it up. Nobody is in charge of that.

A robot names its dock in its beacons. The emptiest chooses first, and of two that name the same
dock, the one that is further on keeps it. A robot that cannot be heard is taken to need a dock as
its last beacon foretold. If it is found on one, it has that: the lidar has the last word.
"""

from __future__ import annotations

import math
from random import Random
from typing import NamedTuple

from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.messages import (
    CHARGING,
    DOCKING,
    IMMOBILE,
    LOST,
    PARKED,
    PAUSED,
    STUCK,
    Beacon,
    Situation,
)
from epc_coverage.scenario.robot_spec import Dock
from epc_coverage.world.access import usable_docks
from epc_coverage.world.site import Site

# A robot gives its dock to one that waits: when it is full and the other is below a level that the
# caller sets; from the second charge on, if the other is due; and if the other is below the third,
# as soon as it has the fourth more.
FULL, _BEARABLE, _CRITICAL, _HEAD_START = 0.97, 0.3, 0.05, 0.06
# A free dock that an emptier robot has not taken by then is of no use to that one.
_FIRST_CHOICE_S = 10.0
# After giving a dock up, it leaves all to the others for this long. One that it could not get onto
# is tried again after a random time in this range, or two unheard robots would meet there again.
_STANDING_BACK_S, _RETRY_S = 60.0, (40.0, 100.0)
# A body this near to where the robot would stand takes the dock.
_IN_THE_WAY = 0.05
_AT_DOCK = DOCKING, CHARGING, PARKED


class _Rival(NamedTuple):
    """Another robot that shares the docks, as far as is known."""

    number: int
    is_heard: bool
    dock: int | None
    charge: float
    # Whether it would take a dock now, and whether it must.
    waits: bool
    is_due: bool
    beacon: Beacon | None = None


class DockBooking:
    """One robot's reservation. Docks go by their place in the scenario."""

    def __init__(self, site: Site, robot: int) -> None:
        self._number, self._random = robot, Random(site.scenario.names[robot])
        self._last: dict[int, tuple[float, Beacon]] = {}
        self._docks: tuple[Dock, ...] = ()
        self.dock: int | None = None
        self._standing_back_until, self._free_since = -math.inf, math.inf
        self._charge_on_arrival = math.inf
        self.has_free_dock = True
        self.apply(site)

    def apply(self, site: Site) -> None:
        docks, self._robots = site.scenario.docks, site.scenario.robots
        self._usable = site.derived(_usable_by_each)
        own = None if self.dock is None else self._docks[self.dock]
        self.dock = docks.index(own) if own in docks else None
        self.dock = self.dock if self.dock in self._usable[self._number] else None
        self._docks, self._avoided_until = docks, [-math.inf] * len(docks)

    def release(self) -> None:
        self.dock, self._free_since, self._charge_on_arrival = None, math.inf, math.inf

    def on_failure(self, now: float) -> None:
        """Something stands on the dock or before it, or it has no power."""
        if self.dock is not None:
            self._avoided_until[self.dock] = now + self._random.uniform(*_RETRY_S)
            self.release()

    def review(
        self, situation: Situation, reading: BatteryReading, wants_dock: bool, top_up_below: float
    ) -> bool:
        """Whether it has just given its dock to an emptier robot."""
        now, rivals = situation.now, self._rivals(situation)
        own = next((b for b in situation.beacons if b.robot == self._number), None)
        # As last told, which is what the others judge by.
        charge = (
            own.status.charge if own and own.status.charge is not None else reading.charge or 0.0
        )
        free = self._free(now, rivals)
        self.has_free_dock = bool(free.intersection(self._usable[self._number]))
        if not wants_dock:
            self.release()
        elif self.dock is None:
            self._choose(situation, reading.on_dock, charge, rivals, free, charge < top_up_below)
        elif not reading.on_dock:
            if self._is_outdone(own, rivals):
                self.release()
        else:
            self._charge_on_arrival = min(self._charge_on_arrival, charge)
            if self._is_owed(charge, rivals, free - {self.dock}, top_up_below):
                self.release()
                self._standing_back_until = now + _STANDING_BACK_S
                return True
        return False

    def _rivals(self, situation: Situation) -> list[_Rival]:
        now, rivals = situation.now, []
        self._last |= {beacon.robot: (now, beacon) for beacon in situation.beacons}
        for number, robot in enumerate(self._robots):
            at, beacon = self._last.get(number, (now, None))
            if number == self._number or not (robot.shared_docks or beacon):
                continue
            if beacon is None:
                rivals.append(_Rival(number, False, None, 0.0, True, False))
                continue
            status, age, battery = beacon.status, now - at, robot.battery
            charge, is_heard = status.charge or 0.0, age < _FIRST_CHOICE_S
            dock = status.dock if age < battery.charge_time else None
            can_come = bool(robot.shared_docks) and dock is None
            if is_heard:
                waits = (
                    can_come and not status.on_duty and status.state not in (PAUSED, LOST, STUCK)
                )
                is_due = waits and status.time_left <= 0
            else:
                # By the end of that time it has charged elsewhere, or is flat.
                waits = can_come
                is_due = waits and status.time_left <= age < 2 * charge * battery.runtime
            rivals.append(_Rival(number, is_heard, dock, charge * is_heard, waits, is_due, beacon))
        return rivals

    def _free(self, now: float, rivals: list[_Rival]) -> set[int]:
        free = {dock for dock, until in enumerate(self._avoided_until) if until <= now}
        for rival in rivals:
            if rival.is_heard and rival.beacon:
                free -= {
                    rival.dock,
                    *(dock for dock in free if self._stands_on(rival.beacon, dock)),
                }
        # A robot that has fallen silent on its way may never have arrived, and is worth a look.
        unheard = {rival.dock for rival in rivals if not rival.is_heard}
        return free - unheard or free

    def _stands_on(self, beacon: Beacon, dock: int) -> bool:
        reach = self._robots[self._number].radius + self._robots[beacon.robot].radius + _IN_THE_WAY
        is_near = math.dist(beacon.pose[:2], self._docks[dock].pose[:2]) < reach
        return is_near and beacon.status.state in IMMOBILE

    def _choose(
        self,
        situation: Situation,
        has_power: bool,
        charge: float,
        rivals: list[_Rival],
        free: set[int],
        is_in_need: bool,
    ) -> None:
        now, usable = situation.now, self._usable[self._number]
        away = {dock: math.dist(situation.pose[:2], self._docks[dock].pose[:2]) for dock in usable}
        options = sorted(usable if has_power else free.intersection(usable), key=away.__getitem__)
        if not options or now < self._standing_back_until:
            self._free_since = math.inf
            return
        self._free_since = min(self._free_since, now)
        before = [
            rival
            for rival in rivals
            if rival.waits
            and not (is_in_need and not rival.is_heard)
            and (rival.charge, rival.number) < (charge, self._number)
            and not free.isdisjoint(self._usable[rival.number])
        ]
        is_passed_over = now - self._free_since > _FIRST_CHOICE_S and all(
            r.is_heard for r in before
        )
        # Not at once, since others may have come off duty at the same moment.
        is_its_turn = now > self._free_since and len(before) < len(free)
        if has_power or is_its_turn or is_passed_over:
            self.dock = options[0]

    def _is_outdone(self, own: Beacon | None, rivals: list[_Rival]) -> bool:
        def standing(beacon: Beacon) -> tuple[bool, bool, int]:
            state = beacon.status.state
            return state in (CHARGING, PARKED), state in _AT_DOCK, -beacon.robot

        beacons = [rival.beacon for rival in rivals if rival.is_heard and rival.beacon]
        return self.dock is not None and any(
            self._stands_on(other, self.dock)
            or (other.status.dock == self.dock and (own is None or standing(other) > standing(own)))
            for other in beacons
        )

    def _is_owed(
        self, charge: float, rivals: list[_Rival], free: set[int], top_up_below: float
    ) -> bool:
        """Whether a robot that waits needs this dock more, and no fuller one will make way."""
        waiting = [r for r in rivals if r.waits and self.dock in self._usable[r.number]]
        if len(waiting) <= len(free) and all(free & set(self._usable[r.number]) for r in waiting):
            return False
        has_gained = charge - self._charge_on_arrival >= 2 * _HEAD_START
        for rival in waiting:
            is_critical = rival.is_heard and rival.charge < _CRITICAL
            is_needier = (
                (charge >= FULL and rival.charge < top_up_below)
                or (charge >= _BEARABLE and rival.is_due and (rival.is_heard or has_gained))
                or (is_critical and charge >= rival.charge + _HEAD_START)
            )
            fuller = (
                other.is_heard
                and other.dock in self._usable[rival.number]
                and other.beacon
                and other.beacon.status.state in (CHARGING, PARKED)
                and (other.charge, other.number) > (charge, self._number)
                for other in rivals
            )
            if is_needier and not any(fuller):
                return True
        return False


def _usable_by_each(site: Site) -> list[list[int]]:
    docks, robots = site.scenario.docks, enumerate(site.scenario.robots)
    return [
        [docks.index(dock) for dock in usable_docks(site, number)] if robot.shared_docks else []
        for number, robot in robots
    ]
