"""What a robot sends to its base and to the action servers beside it, and what those answer."""

from __future__ import annotations

import enum
from typing import NamedTuple

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.planning.paths import NO_PATH

# A request that has no answer by now was lost.
LOST_AFTER_S = 3.0
# Finding a server takes a moment, which is not worth a warning.
DISCOVERY_S = 5.0


class Action(enum.Enum):
    """The action servers that can move a robot."""

    FOLLOW_PATH = enum.auto()
    DOCK = enum.auto()
    UNDOCK = enum.auto()


class GoalResult(enum.Enum):
    """How a goal ended."""

    ARRIVED = enum.auto()
    # Another way may do: there is an obstacle, no progress, or the path is out of reach.
    OBSTRUCTED = enum.auto()
    # No other way would do better: the server lacks an input, or somebody else took it.
    UNABLE = enum.auto()
    # The server gave up, and does not say why.
    UNEXPLAINED = enum.auto()
    # The server never began: it is not active, or has another goal.
    REFUSED = enum.auto()


class SendGoal(NamedTuple):
    """A numbered goal. One for FollowPath replaces any other, without a stop."""

    action: Action
    number: int
    # In the map.
    path: Points = NO_PATH
    # Where odometry's frame lies in the map, if the path is to be sent in that frame.
    odometry_frame: Pose | None = None
    # For docking: the robot's pose on the dock.
    dock: tuple[float, ...] = ()


class CancelGoals(NamedTuple):
    """Cancel every goal of an action, also those of an earlier process."""

    action: Action


class ClearCostmap(NamedTuple):
    """Have Nav2's controller forget what its lidar has seen."""

    action: Action = Action.FOLLOW_PATH


class LimitSpeed(NamedTuple):
    """Have Nav2's controller drive no faster than this many m/s; infinity lifts the limit."""

    speed: float
    action: Action = Action.FOLLOW_PATH


class ServerSeen(NamedTuple):
    """Whether anything serves an action now."""

    action: Action
    is_up: bool
    # For the log.
    name: str = ""


class GoalAccepted(NamedTuple):
    """A server has begun on a goal."""

    action: Action
    number: int


class GoalEnded(NamedTuple):
    """A server is done with a goal."""

    action: Action
    number: int
    result: GoalResult
    # For the log, unless it arrived.
    explanation: str = ""


class GoalsCancelled(NamedTuple):
    """A server's answer to `CancelGoals`."""

    action: Action
    # If it had any, it needs a cycle to end them.
    had_goals: bool


Actuation = Velocity | SendGoal | CancelGoals | ClearCostmap | LimitSpeed
ActionEvent = ServerSeen | GoalAccepted | GoalEnded | GoalsCancelled
