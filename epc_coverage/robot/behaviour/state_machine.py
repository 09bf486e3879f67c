"""A robot's modes, what changes them, and the state that the robot reports.

A new mode needs a member of `Mode`, a row in `TRANSITIONS`, a method in `Mission` that moves the
robot in it, and a state in `_STATE_OF_MODE`.
"""

from __future__ import annotations

import enum
import math

from epc_coverage.robot import messages
from epc_coverage.robot.control.safety_gate import Hold, Holds
from epc_coverage.robot.navigation.local_planner import Progress


class Mode(enum.Enum):
    """What a robot is doing. It is in exactly one mode, whether or not a hold keeps it still."""

    COVERING = enum.auto()
    # On its way to the point from which it approaches its dock, or else its start.
    HOMING = enum.auto()
    # On the last metre.
    DOCKING = enum.auto()
    # On its dock, with power.
    CHARGING = enum.auto()
    # At home, with no power to wait for.
    PARKED = enum.auto()
    UNDOCKING = enum.auto()
    LEAVING_KEEPOUT = enum.auto()
    # On its way out of a zone that is closing, or from behind one.
    LEAVING_ZONE = enum.auto()


class ModeEvent(enum.Enum):
    """What can change a robot's mode."""

    # It was recalled, needs to charge or is outside its hours, and the reverse.
    OFF_DUTY = enum.auto()
    ON_DUTY = enum.auto()
    AT_APPROACH = enum.auto()
    AT_HOME = enum.auto()
    DOCKING_FAILED = enum.auto()
    POWER_ON = enum.auto()
    POWER_LOST = enum.auto()
    # It wants to leave a dock that a turn on the spot would scrape, and the reverse.
    AGAINST_DOCK = enum.auto()
    CLEAR_OF_DOCK = enum.auto()
    IN_KEEPOUT = enum.auto()
    OUT_OF_KEEPOUT = enum.auto()
    IN_CLOSED_ZONE = enum.auto()
    OUT_OF_CLOSED_ZONE = enum.auto()
    # It has got another shared dock, or has given one up.
    NEW_HOME = enum.auto()


# In a mode that has no entry for an event, that event changes nothing.
TRANSITIONS: dict[Mode, dict[ModeEvent, Mode]] = {
    Mode.COVERING: {
        ModeEvent.OFF_DUTY: Mode.HOMING,
        ModeEvent.AGAINST_DOCK: Mode.UNDOCKING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
        ModeEvent.IN_CLOSED_ZONE: Mode.LEAVING_ZONE,
    },
    Mode.HOMING: {
        ModeEvent.ON_DUTY: Mode.COVERING,
        ModeEvent.AT_APPROACH: Mode.DOCKING,
        ModeEvent.AT_HOME: Mode.PARKED,
        ModeEvent.POWER_ON: Mode.CHARGING,
        ModeEvent.AGAINST_DOCK: Mode.UNDOCKING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
        ModeEvent.IN_CLOSED_ZONE: Mode.LEAVING_ZONE,
    },
    Mode.DOCKING: {
        ModeEvent.ON_DUTY: Mode.COVERING,
        ModeEvent.AT_HOME: Mode.PARKED,
        ModeEvent.DOCKING_FAILED: Mode.HOMING,
        ModeEvent.POWER_ON: Mode.CHARGING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
        ModeEvent.IN_CLOSED_ZONE: Mode.LEAVING_ZONE,
        ModeEvent.NEW_HOME: Mode.HOMING,
    },
    Mode.CHARGING: {
        ModeEvent.ON_DUTY: Mode.COVERING,
        ModeEvent.POWER_LOST: Mode.HOMING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
        ModeEvent.IN_CLOSED_ZONE: Mode.LEAVING_ZONE,
        ModeEvent.NEW_HOME: Mode.HOMING,
    },
    Mode.PARKED: {
        ModeEvent.ON_DUTY: Mode.COVERING,
        ModeEvent.POWER_ON: Mode.CHARGING,
        ModeEvent.POWER_LOST: Mode.HOMING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
        ModeEvent.IN_CLOSED_ZONE: Mode.LEAVING_ZONE,
        ModeEvent.NEW_HOME: Mode.HOMING,
    },
    # A robot that is off duty passes through COVERING to HOMING within the same step.
    Mode.UNDOCKING: {
        ModeEvent.CLEAR_OF_DOCK: Mode.COVERING,
        ModeEvent.POWER_ON: Mode.CHARGING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
    },
    Mode.LEAVING_KEEPOUT: {ModeEvent.OUT_OF_KEEPOUT: Mode.COVERING},
    Mode.LEAVING_ZONE: {
        ModeEvent.OUT_OF_CLOSED_ZONE: Mode.COVERING,
        ModeEvent.AGAINST_DOCK: Mode.UNDOCKING,
        ModeEvent.IN_KEEPOUT: Mode.LEAVING_KEEPOUT,
    },
}

_STATE_OF_MODE = {
    Mode.HOMING: messages.HOMING,
    Mode.DOCKING: messages.DOCKING,
    Mode.UNDOCKING: messages.UNDOCKING,
    Mode.LEAVING_KEEPOUT: messages.STRAYED,
    Mode.LEAVING_ZONE: messages.LEAVING,
}
_STATE_OF_PROGRESS = {
    Progress.NO_PATH: messages.WAITING,
    Progress.DRIVING: messages.DRIVING,
    Progress.GIVING_WAY: messages.GIVING_WAY,
    Progress.BLOCKED: messages.BLOCKED,
}
# Without scans AMCL falls silent too, so the lidar comes first.
_SILENCES = {
    Hold.SILENT_FOLLOWER: messages.SILENT_FOLLOWER,
    Hold.STALE_SCAN: messages.SILENT_LIDAR,
    Hold.STALE_POSE: messages.SILENT_POSE,
}
_LOST = frozenset({*_SILENCES, Hold.DOUBT})
_PAUSED = frozenset({Hold.PAUSED, Hold.PLUGGED_IN})


class StateMachine:
    """A robot's mode, which only the events of `TRANSITIONS` change."""

    def __init__(self) -> None:
        self.mode, self.since = Mode.COVERING, -math.inf

    def fire(self, event: ModeEvent, now: float) -> bool:
        """Whether the mode has changed."""
        mode = TRANSITIONS[self.mode].get(event)
        if mode is not None:
            self.mode, self.since = mode, now
        return mode is not None


def public_state(
    holds: Holds,
    mode: Mode = Mode.COVERING,
    progress: Progress = Progress.NO_PATH,
    recalled: bool = False,
    controller_fails: bool = False,
    is_stuck: bool = False,
    at_dock: bool = True,
) -> str:
    """The one word that beacons, `epc status` and recordings give for all of this."""
    if holds & _LOST:
        return messages.LOST
    if holds & _PAUSED:
        return messages.PAUSED
    if is_stuck:
        return messages.STUCK
    if holds or controller_fails:
        return messages.WAITING
    if mode is Mode.COVERING:
        return _STATE_OF_PROGRESS[progress]
    if mode in (Mode.CHARGING, Mode.PARKED):
        # To an operator, what matters is whether the robot will leave by itself.
        return messages.PARKED if recalled else messages.CHARGING if at_dock else messages.STANDBY
    return _STATE_OF_MODE[mode]


def cause_of(holds: Holds) -> str:
    """Of the state `lost`, if something has fallen silent."""
    silent = (cause for hold, cause in _SILENCES.items() if hold in holds)
    return next(silent, messages.NO_CAUSE)
