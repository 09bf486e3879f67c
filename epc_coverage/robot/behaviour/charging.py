"""When a robot leaves its work to charge, and when it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour import charge_schedule
from epc_coverage.robot.behaviour.battery import BatteryEstimator, BatteryReading
from epc_coverage.robot.messages import Beacon, Situation, Status
from epc_coverage.scenario.model import Scenario

_FULL = 0.97
# Enough to go back to a floor on which nobody else works.
_ENOUGH = 0.5
# A battery reads full for a moment when it touches the dock, and WiFi drops out for seconds.
_STEADY_S = 30.0
# An old battery never reads full. It has had what it takes after this many charge times.
_LONGEST_CHARGE = 2.0
_REVIEW_S = 2.0


class ChargingPolicy:
    """Decides whether a robot that has a dock needs to charge."""

    def __init__(self, scenario: Scenario, robot: int, way_s: Callable[[Pose], float]) -> None:
        """`way_s` gives the seconds to the dock at full speed."""
        self._robots, self._number, self._way_s = scenario.robots, robot, way_s
        self.battery = BatteryEstimator(scenario.robots[robot].battery)
        # From when it should leave for its dock until it may go back to work.
        self.needs_charge = False
        # As of the last review: the charge, and the seconds until it must leave.
        self.charge: float | None = None
        self.time_left = 0.0
        self._reviewed_at = -math.inf
        self._ready_since = self._docked_since = math.inf

    def review(self, situation: Situation, on_duty: bool) -> None:
        now, pose, beacons = situation.now, situation.pose, situation.beacons
        if now - self._reviewed_at < _REVIEW_S:
            return
        self._reviewed_at, reading = now, self.battery.reading(now)
        others = [beacon for beacon in beacons if beacon.robot != self._number]
        # As last told, which is what the others judge by.
        told = Status(on_duty=on_duty, charge=self.charge, time_left=self.time_left)
        own, self.charge = Beacon(self._number, now, pose, told), reading.charge
        if reading.charge is not None:
            way_s = self._way_s(pose)
            self.time_left = charge_schedule.time_left(reading.charge, self.battery.drain, way_s)
        self._docked_since = min(self._docked_since, now) if reading.on_dock else math.inf
        if self.needs_charge:
            is_ready = self._is_ready(now, reading, others)
            self._ready_since = min(self._ready_since, now) if is_ready else math.inf
            self.needs_charge = now - self._ready_since < _STEADY_S
        elif reading.charge is not None:
            self._ready_since = math.inf
            self.needs_charge = self.time_left <= 0 or charge_schedule.should_go_early(
                self._robots, own, others
            )

    def _is_ready(self, now: float, reading: BatteryReading, others: Sequence[Beacon]) -> bool:
        charge_time = self._robots[self._number].battery.charge_time
        if now - self._docked_since > _LONGEST_CHARGE * charge_time:
            return reading.charge is None or reading.charge >= _ENOUGH
        deserted = len(self._robots) > 1 and not any(other.status.at_work for other in others)
        return reading.charge is not None and reading.charge >= (_ENOUGH if deserted else _FULL)
