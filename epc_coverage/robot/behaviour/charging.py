"""When a robot leaves its work to charge, and when it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour import charge_schedule
from epc_coverage.robot.behaviour.battery import BatteryEstimator, BatteryReading
from epc_coverage.robot.behaviour.dock_booking import FULL, DockBooking
from epc_coverage.robot.behaviour.working_hours import WorkingHours
from epc_coverage.robot.messages import Beacon, Situation, Status
from epc_coverage.world.access import kind_of, robots_of
from epc_coverage.world.site import Site

# Enough to go back to a floor on which nobody else works.
_ENOUGH = 0.5
# A battery reads full for a moment when it touches the dock, and WiFi drops out for seconds.
_STEADY_S = 30.0
# An old battery never reads full. It has had what it takes after this many charge times.
_LONGEST_CHARGE = 2.0
_REVIEW_S = 2.0
# Robots that rest with too few docks take turns when one falls below the first charge. In the last
# stretch before a shift, which is this share of the charge time, they do so at the second.
_TOP_UP, _TOP_UP_FOR_SHIFT, _BEFORE_SHIFT = 0.8, 0.93, 0.75


class ChargingPolicy:
    """Decides whether a robot that has a dock needs to charge, and where."""

    def __init__(self, site: Site, robot: int, way_s: Callable[[Pose], float]) -> None:
        """`way_s` gives the seconds to the dock at full speed."""
        spec = site.scenario.robots[robot]
        self._robots, self._number, self._way_s = site.scenario.robots, robot, way_s
        self.battery = BatteryEstimator(spec.battery)
        self.booking = DockBooking(site, robot) if spec.shared_docks else None
        # From when it should leave for its dock until it may go back to work.
        self.needs_charge = False
        # As of the last review: the charge, and the seconds until it must leave.
        self.charge: float | None = None
        self.time_left = 0.0
        self._reviewed_at = -math.inf
        self._ready_since = self._docked_since = math.inf
        self.apply(site)

    def apply(self, site: Site) -> None:
        # The robots that can do its work while it is away.
        self._alike, self._docks = robots_of(site, kind_of(site, self._number)), site.scenario.docks
        if self.booking:
            self.booking.apply(site)

    def review(self, situation: Situation, hours: WorkingHours, rests: bool) -> None:
        """A robot that `rests` is off duty whatever its charge."""
        now, pose = situation.now, situation.pose
        if now - self._reviewed_at < _REVIEW_S:
            return
        self._reviewed_at, reading = now, self.battery.reading(now)
        others = [beacon for beacon in situation.beacons if beacon.robot != self._number]
        # As last told, which is what the others judge by.
        on_duty = not (rests or self.needs_charge)
        told = Status(on_duty=on_duty, charge=self.charge, time_left=self.time_left)
        own, self.charge = Beacon(self._number, now, pose, told), reading.charge
        if reading.charge is not None:
            reserve = charge_schedule.SHARED_RESERVE if self.booking else charge_schedule.RESERVE
            drain, way_s = self.battery.drain, self._way_s(pose)
            self.time_left = charge_schedule.time_left(reading.charge, drain, way_s, reserve)
        self._docked_since = min(self._docked_since, now) if reading.on_dock else math.inf
        if self.needs_charge:
            is_ready = self._is_ready(now, reading, others)
            self._ready_since = min(self._ready_since, now) if is_ready else math.inf
            self.needs_charge = now - self._ready_since < _STEADY_S
        elif reading.charge is not None:
            self._ready_since, lasts = math.inf, self.time_left > hours.seconds_left
            self.needs_charge = self.time_left <= 0 or (not lasts and self._goes_early(own, others))
        if self.booking:
            self._book(self.booking, situation, hours, rests)

    def _book(
        self, booking: DockBooking, situation: Situation, hours: WorkingHours, rests: bool
    ) -> None:
        soon_s = _BEFORE_SHIFT * self._robots[self._number].battery.charge_time
        level = _TOP_UP_FOR_SHIFT if not hours.are_on and hours.seconds_left < soon_s else _TOP_UP
        reading = self.battery.reading(situation.now)
        if booking.review(situation, reading, rests or self.needs_charge, level):
            self.needs_charge = self.time_left <= 0

    def _goes_early(self, own: Beacon, others: Sequence[Beacon]) -> bool:
        robots, alike = self._robots, [other for other in others if other.robot in self._alike]
        if self.booking is None:
            return charge_schedule.should_go_early(robots, own, alike)
        sharers = [other for other in others if robots[other.robot].shared_docks]
        is_possible = self.booking.has_free_dock and charge_schedule.has_room_to_go(
            robots, own, alike
        )
        return is_possible and (
            charge_schedule.should_go_early(robots, own, alike)
            or charge_schedule.should_go_early(robots, own, sharers, len(self._docks))
        )

    def _is_ready(self, now: float, reading: BatteryReading, others: Sequence[Beacon]) -> bool:
        charge_time = self._robots[self._number].battery.charge_time
        if now - self._docked_since > _LONGEST_CHARGE * charge_time:
            return reading.charge is None or reading.charge >= _ENOUGH
        at_work = any(other.status.at_work for other in others if other.robot in self._alike)
        deserted = len(self._alike) > 1 and not at_work
        return reading.charge is not None and reading.charge >= (_ENOUGH if deserted else FULL)
