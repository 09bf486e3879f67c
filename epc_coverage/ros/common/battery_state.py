"""Between a base's `sensors/battery_state` and the robot's own reading of it."""

from __future__ import annotations

import math

from sensor_msgs.msg import BatteryState

from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.ros.common.conversions import BASE_FRAME, to_header
from epc_coverage.scenario.robot_spec import Battery

# Kobuki says the same on its dock and on its adapter.
_POWERED = (BatteryState.POWER_SUPPLY_STATUS_CHARGING, BatteryState.POWER_SUPPLY_STATUS_FULL)


def from_battery_state(message: BatteryState, battery: Battery) -> BatteryReading:
    if message.power_supply_status == BatteryState.POWER_SUPPLY_STATUS_FULL:
        # The percentage comes from a voltage, which falls short as the battery ages.
        return BatteryReading(1.0, on_dock=True)
    return BatteryReading.of(message.percentage, message.power_supply_status in _POWERED, battery)


def to_battery_state(reading: BatteryReading, battery: Battery, seconds: float) -> BatteryState:
    powered = _POWERED[reading.charge == 1]
    return BatteryState(
        header=to_header(seconds, BASE_FRAME),
        percentage=math.nan if reading.charge is None else reading.charge * battery.full,
        power_supply_status=powered
        if reading.on_dock
        else BatteryState.POWER_SUPPLY_STATUS_DISCHARGING,
        present=True,
    )
