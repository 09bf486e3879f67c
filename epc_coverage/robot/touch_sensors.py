"""Where a round base has its bumpers and cliff sensors."""

from __future__ import annotations

import math
from typing import NamedTuple

# The cliff sensors' distance from the centre, as a share of the radius.
CLIFF_SENSOR_REACH = 0.9


class TouchSensors(NamedTuple):
    """Bearings are in radians to the left of straight ahead, from right to left."""

    bumpers: tuple[float, ...] = ()
    # The angle that each bumper spans, or over which a wedge is taken to lie.
    bumper_span: float = math.pi / 3
    cliff_sensors: tuple[float, ...] = ()
    has_wheel_drop: bool = False


# By a robot's `hazards`.
TOUCH_SENSORS = {
    "kobuki": TouchSensors((-math.pi / 3, 0.0, math.pi / 3), math.pi / 3, (-1.0, 0.0, 1.0), True),
    "create3": TouchSensors(
        tuple(k * math.pi / 5 for k in range(-2, 3)), math.pi / 5, (-1.18, -0.27, 0.27, 1.18), True
    ),
    "none": TouchSensors(),
}
