"""Where a round base has its bumpers and cliff sensors. The figures are Kobuki's."""

from __future__ import annotations

import math

# Bearings of the right, the middle and the left one. Each bumper spans a third of the front.
BUMPERS = -math.pi / 3, 0.0, math.pi / 3
BUMPER_SPAN = math.pi / 3
CLIFF_SENSORS = -1.0, 0.0, 1.0
# The cliff sensors' distance from the centre, as a share of the radius.
CLIFF_SENSOR_REACH = 0.9
