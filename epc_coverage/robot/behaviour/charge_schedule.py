"""When a robot goes to charge: in time at the latest, and earlier if others will need to."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence

from epc_coverage.robot.messages import CHARGING, DOCKING, HOMING, Beacon
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.shared_docks import docks_needed

# A robot means to arrive with this share of a full charge.
RESERVE = 0.05
# One that shares its docks may have to wait there.
SHARED_RESERVE = 0.12
# The way home may take this many times as long as at full speed, and this much more for traffic,
# a closed door and docking.
_SLOWNESS, _HOLD_UP_S = 1.5, 180.0
# With more charge than this, charging is not worth the way.
_EARLY_BELOW = 0.8
# Times are told in such steps, so that robots agree on who is first.
_STEP_S = 10.0
_AWAY_CHARGING = (HOMING, DOCKING, CHARGING)


def time_left(charge: float, drain: float, way_s: float, reserve: float = RESERVE) -> float:
    """Seconds until a robot must leave for a dock that is `way_s` away at full speed."""
    seconds = (charge - reserve) / drain - _SLOWNESS * way_s - _HOLD_UP_S
    return _STEP_S * math.floor(seconds / _STEP_S)


def has_room_to_go(robots: Sequence[RobotSpec], own: Beacon, others: Sequence[Beacon]) -> bool:
    """Whether fewer of these robots are away than must be on average."""
    away = sum(beacon.status.state in _AWAY_CHARGING for beacon in others)
    return away < _places(robots[beacon.robot] for beacon in (own, *others))


def should_go_early(
    robots: Sequence[RobotSpec], own: Beacon, others: Sequence[Beacon], docks: int | None = None
) -> bool:
    """Whether it is this robot's turn, and waiting would have too many charge at once later.

    Too many are more than the `docks` that they share, or else than must charge on average.
    """
    working = [beacon for beacon in (own, *others) if beacon.status.at_work]
    queue = sorted(
        (beacon for beacon in working if beacon.status.charge is not None),
        key=lambda beacon: (beacon.status.time_left, beacon.robot),
    )
    away = [beacon for beacon in others if beacon.status.state in _AWAY_CHARGING]
    if len(working) < 2 or not queue or queue[0] is not own:
        return False
    places = docks or _places(robots[beacon.robot] for beacon in (*queue, *away))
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


def _places(robots: Iterable[RobotSpec]) -> int:
    return max(math.ceil(docks_needed(robots) - 1e-6), 1)


def _charge_cycle_s(robots: Sequence[RobotSpec], beacon: Beacon, begins: float) -> float:
    battery = robots[beacon.robot].battery
    lacking = min(1 - (beacon.status.charge or 0.0) + begins / battery.runtime, 1.0)
    return _HOLD_UP_S + lacking * battery.charge_time
