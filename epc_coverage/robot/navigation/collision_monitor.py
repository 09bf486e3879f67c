"""The last check of a velocity: against the map's walls, and against whatever the lidar sees."""

from __future__ import annotations

import math

from epc_coverage.arrays import Points
from epc_coverage.compiled import hot_loop
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.navigation.scan_points import NO_ECHOES
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

# A real base obeys this late, and is trusted to brake at so many m/s².
REACTION_S, BRAKING = 0.1, 0.5
# Kept between the body and any echo. It is small, since a narrow door must stay passable.
_GAP = 0.02
_STRIDE = 0.02


class CollisionMonitor:
    """Knows only the real walls: next to a remembered obstacle, a robot may overlook those."""

    def __init__(self, site: Site, robot: RobotSpec, has_momentum: bool) -> None:
        self._site, self._radius, self._has_momentum = site, robot.radius, has_momentum
        # The echo that set the latest limit, if one did.
        self.blocker = NO_ECHOES

    def share(self, pose: Pose, velocity: Velocity, echoes: Points) -> float:
        """How much of a velocity's speed leaves room to stop, from 0 to 1."""
        self.blocker, speed, step = NO_ECHOES, velocity.linear, self._site.scenario.step
        if not self._clears_walls(pose, pose.driven(velocity, step)):
            return 0.0
        if not (self._has_momentum and speed > 0 and len(echoes)):
            return 1.0
        late = step + REACTION_S
        arc = velocity.angular / speed, speed * late + speed**2 / (2 * BRAKING)
        way, echo = _free_way(echoes, pose.x, pose.y, pose.yaw, *arc, self._radius + _GAP)
        if echo < 0:
            return 1.0
        self.blocker = echoes[echo : echo + 1]
        return BRAKING * (math.sqrt(late**2 + 2 * way / BRAKING) - late) / speed

    def _clears_walls(self, start: Pose, end: Pose) -> bool:
        walls, frame, needed = self._site.wall_distance, self._site.grid.frame, self._radius
        kept = clearance(walls, frame, start.x, start.y, end.x, end.y, needed)
        return (
            kept >= needed
            or kept >= clearance(walls, frame, start.x, start.y, start.x, start.y, needed) - 1e-12
        )


@hot_loop
def _free_way(
    echoes: Points, x: float, y: float, yaw: float, curvature: float, length: float, reach: float
) -> tuple[float, int]:
    """How far along an arc no echo comes within reach, and the first that does, or else -1.

    An echo that is within reach already may be passed or left, but not approached.
    """
    at_x, at_y, way = x, y, 0.0
    while way < length:
        stride = min(_STRIDE, length - way)
        heading = yaw + curvature * (way + stride / 2)
        at_x, at_y = at_x + stride * math.cos(heading), at_y + stride * math.sin(heading)
        for k in range(len(echoes)):
            apart = (echoes[k, 0] - at_x) ** 2 + (echoes[k, 1] - at_y) ** 2
            if apart < reach**2:
                before = math.hypot(echoes[k, 0] - x, echoes[k, 1] - y)
                if math.sqrt(apart) < before - 0.2 * stride:
                    return way, k
        way += stride
    return length, -1
