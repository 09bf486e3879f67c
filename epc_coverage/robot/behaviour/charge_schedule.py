"""When a robot goes to charge: in time at the latest, and earlier if others will need to."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

from epc_coverage.robot.messages import CHARGING, DOCKING, HOMING, Beacon
from epc_coverage.scenario.robot_spec import RobotSpec

# A robot means to arrive with this share of a full charge.
RESERVE = 0.05
# The way home may take this many times as long as at full speed, and this much more for traffic,
# a closed door and docking.
_SLOWNESS, _HOLD_UP_S = 1.5, 180.0
# With more charge than this, charging is not worth the way.
_EARLY_BELOW = 0.6
# Times are told in such steps, so that robots agree on who is first.
_STEP_S = 10.0
_AWAY_CHARGING = (HOMING, DOCKING, CHARGING)


def time_left(charge: float, drain: float, way_s: float) -> float:
    """Seconds until a robot must leave for a dock that is `way_s` away at full speed."""
    seconds = (charge - RESERVE) / drain - _SLOWNESS * way_s - _HOLD_UP_S
    return _STEP_S * math.floor(seconds / _STEP_S)


def should_go_early(robots: Sequence[RobotSpec], own: Beacon, others: Sequence[Beacon]) -> bool:
    """Whether it is this robot's turn, and waiting would have too many charge at once later."""
    working = [beacon for beacon in (own, *others) if beacon.status.at_work]
    queue = sorted(
        (beacon for beacon in working if beacon.status.charge is not None),
        key=lambda beacon: (beacon.status.time_left, beacon.robot),
    )
    away = [beacon for beacon in others if beacon.status.state in _AWAY_CHARGING]
    if len(working) < 2 or not queue or queue[0] is not own:
        return False
    batteries = [robots[beacon.robot].battery for beacon in (*queue, *away)]
    demand = sum(each.charge_time / (each.charge_time + each.runtime) for each in batteries)
    places = max(math.ceil(demand - 1e-6), 1)
    if len(away) >= places or (own.status.charge or 0.0) > _EARLY_BELOW:
        return False
    free_at = [0.0] * (places - len(away)) + [
        _charge_cycle_s(robots, beacon, 0.0) for beacon in away
    ]
    heapq.heapify(free_at)
    for beacon in queue:
        begins = heapq.heappop(free_at)
        if begins + _HOLD_UP_S > beacon.status.time_left and beacon is not own:
            return True
        heapq.heappush(free_at, begins + _charge_cycle_s(robots, beacon, begins))
    return False


def _charge_cycle_s(robots: Sequence[RobotSpec], beacon: Beacon, begins: float) -> float:
    battery = robots[beacon.robot].battery
    lacking = min(1 - (beacon.status.charge or 0.0) + begins / battery.runtime, 1.0)
    return _HOLD_UP_S + lacking * battery.charge_time
