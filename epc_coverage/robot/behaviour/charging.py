"""Whether a robot works, goes home or stays there, from its battery and the operator's orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour import charge_schedule
from epc_coverage.robot.behaviour.battery import BatteryEstimator, BatteryReading
from epc_coverage.robot.messages import Beacon, Status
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
    def __init__(self, scenario: Scenario, robot: int, way_s: Callable[[Pose], float]) -> None:
        """`way_s` gives the seconds to the dock at full speed."""
        self._robots, self._number, self._way_s = scenario.robots, robot, way_s
        self._has_dock = scenario.robots[robot].dock is not None
        self.battery = BatteryEstimator(scenario.robots[robot].battery)
        # The operator's order, which only the operator lifts; and a break, which ends by itself.
        self.recalled = self.needs_charge = False
        self._charge: float | None = None
        self._time_left = 0.0
        self._reviewed_at = -math.inf
        self._ready_since = self._docked_since = math.inf

    @property
    def working(self) -> bool:
        return not (self.recalled or self.needs_charge)

    def review(self, now: float, pose: Pose, beacons: Sequence[Beacon]) -> None:
        if not self._has_dock or now - self._reviewed_at < _REVIEW_S:
            return
        self._reviewed_at, reading = now, self.battery.reading(now)
        others = [beacon for beacon in beacons if beacon.robot != self._number]
        # As last told, which is what the others judge by.
        own = Beacon(self._number, now, pose, self.told(Status()))
        self._charge = reading.charge
        if reading.charge is not None:
            self._time_left = charge_schedule.time_left(
                reading.charge, self.battery.drain, self._way_s(pose)
            )
        self._docked_since = min(self._docked_since, now) if reading.on_dock else math.inf
        if self.needs_charge:
            is_ready = self._is_ready(now, reading, others)
            self._ready_since = min(self._ready_since, now) if is_ready else math.inf
            self.needs_charge = now - self._ready_since < _STEADY_S
        elif reading.charge is not None:
            self._ready_since = math.inf
            self.needs_charge = self._time_left <= 0 or charge_schedule.should_go_early(
                self._robots, own, others
            )

    def told(self, status: Status) -> Status:
        """With what the others need to know of this."""
        if self._charge is None and self.working:
            return status
        return Status(*status[:3], self.working, self._charge, self._time_left)

    def _is_ready(self, now: float, reading: BatteryReading, others: Sequence[Beacon]) -> bool:
        charge_time = self._robots[self._number].battery.charge_time
        if now - self._docked_since > _LONGEST_CHARGE * charge_time:
            return reading.charge is None or reading.charge >= _ENOUGH
        deserted = len(self._robots) > 1 and not any(other.status.at_work for other in others)
        return reading.charge is not None and reading.charge >= (_ENOUGH if deserted else _FULL)
