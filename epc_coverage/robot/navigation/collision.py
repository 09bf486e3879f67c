"""The rules that keep robots clear of each other and of people, whatever else they decide."""

from __future__ import annotations

import math
from collections.abc import Iterable

from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import Body

# In m/s, right beside a person, and how much more for each metre between the two.
_BESIDE_PERSON, _PER_METRE = 0.1, 0.3


def speed_near(pose: Pose, radius: float, people: Iterable[Body]) -> float:
    """The most that is polite. Who is behind the robot does not count."""
    speed, cos, sin = math.inf, math.cos(pose.yaw), math.sin(pose.yaw)
    for person in people:
        dx, dy = person.x - pose.x, person.y - pose.y
        if dx * cos + dy * sin > -radius:
            gap = max(math.hypot(dx, dy) - radius - person.radius, 0.0)
            speed = min(speed, _BESIDE_PERSON + _PER_METRE * gap)
    return speed


def safe_share(start: Pose, end: Pose, radius: float, bodies: Iterable[Body], gap: float) -> float:
    """How much of a step may be driven, from 0 to 1.

    Each of two robots may use half of the room between them beyond `gap`, measured along the
    line that joins them. If both keep to that they cannot meet, whichever way each turns.
    """
    share = 1.0
    for body in bodies:
        dx, dy = body.x - start.x, body.y - start.y
        distance = math.hypot(dx, dy)
        approach = ((end.x - start.x) * dx + (end.y - start.y) * dy) / max(distance, 1e-9)
        allowed = max(distance - radius - body.radius - gap, 0.0) / 2
        if approach > allowed:
            share = min(share, allowed / approach)
    return share
