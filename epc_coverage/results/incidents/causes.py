"""A robot's state and cause in words, for incidents, `epc status` and `epc doctor` alike."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from epc_coverage.results.incidents import incident as codes
from epc_coverage.robot import messages as said
from epc_coverage.robot.messages import Status

# At the end of a cure, this stands for the scenario's file.
SCENARIO = "SCENARIO"


class Diagnosis(NamedTuple):
    """What holds a robot up, and what a person can do about it."""

    # Of the incident that it is, or becomes if it lasts.
    code: str
    # A clause that calls the robot "it".
    problem: str
    cure: str
    needs_person: bool = True


_POSE = "give it its pose in the console, or with 2D Pose Estimate in RViz"
_GIVE_POSE = f"If it does not find itself, {_POSE}."
_CLEAR_WAY = "Clear its way, or draw a keep-out there."

NO_BEACON = Diagnosis(
    codes.SILENT,
    "no beacon comes from it",
    f"Check its power and WiFi, and run: epc doctor {SCENARIO}",
)
LAST_CHARGE = Diagnosis(
    codes.FLAT,
    "it fell silent with its battery all but empty",
    f"Carry it to its dock, start it, and {_POSE}.",
)
NO_WAY_HOME = Diagnosis(
    codes.BLOCKED, "it finds no way home", "Clear the way to its dock or start."
)

_NO_TROUBLE = {
    said.OFF_HOURS: "it is outside its hours",
    said.NO_FREE_DOCK: "it waits for a dock",
}
_OF_CAUSE = {
    said.SILENT_POSE: Diagnosis(
        codes.LOST,
        "its pose has stopped coming",
        "Check that its base sends odometry and that AMCL runs.",
    ),
    said.SILENT_LIDAR: Diagnosis(
        codes.LOST, "its lidar has fallen silent", "Check the lidar's power, cable and driver."
    ),
    said.SILENT_FOLLOWER: Diagnosis(
        codes.LOST,
        "its follower_node does not answer",
        "Read that node's log, and restart it if it does not come back.",
    ),
    said.SCAN_MISMATCH: Diagnosis(codes.LOST, "its scans do not fit the map", _GIVE_POSE),
    said.OFF_FLOOR: Diagnosis(codes.LOST, "its pose lies off the floor", _GIVE_POSE),
    said.LIFTED: Diagnosis(codes.LOST, "its wheels left the ground", f"Set it down. {_GIVE_POSE}"),
    said.WEDGED: Diagnosis(
        codes.STUCK, "its wheels turn but it does not move", "Free it, and remove what held it."
    ),
    said.IN_KEEPOUT: Diagnosis(
        codes.STUCK,
        "it stands deep in a keep-out, which may be stairs",
        f"Carry it out, and {_POSE}.",
    ),
    said.OBSTACLE: Diagnosis(codes.BLOCKED, "something is in its way", _CLEAR_WAY, False),
    said.PERSON: Diagnosis(
        codes.BLOCKED, "a person is in its way", "It drives on when there is room.", False
    ),
    said.NO_HEADWAY: Diagnosis(codes.BLOCKED, "it makes no headway", _CLEAR_WAY),
    said.CANNOT_DOCK: Diagnosis(
        codes.CANNOT_DOCK,
        "it cannot get onto its dock",
        "Check that the dock has power, stands where the scenario says, and has a clear way in.",
    ),
    said.BUMPED: Diagnosis(
        codes.BUMPED,
        "its bumper met something that its lidar did not show",
        "The robots keep clear of the spot. Remove the thing, or draw a keep-out there.",
        False,
    ),
    said.CLIFF: Diagnosis(
        codes.CLIFF,
        "a cliff sensor saw no floor",
        "The robots keep clear of the spot. Draw a keep-out there, or if the drop is gone, run: "
        f"epc forget {SCENARIO}",
        False,
    ),
    said.FLAT: LAST_CHARGE._replace(problem="its battery is empty"),
}
# For a robot that names no cause, as one of release 0.1.0 never does.
_OF_STATE = {
    said.LOST: Diagnosis(
        codes.LOST,
        "its pose, its lidar or its follower has fallen silent",
        "Read the logs of coverage_map_node and follower_node.",
    ),
    said.STUCK: Diagnosis(codes.STUCK, "it cannot get free by itself", "Free it."),
    said.FAILED: Diagnosis(codes.SILENT, "it has failed", "Start it again."),
    said.BLOCKED: _OF_CAUSE[said.OBSTACLE],
}


def diagnoses(status: Status) -> list[Diagnosis]:
    """The cause's, and the state's where that is another matter, as when a stuck robot bumps."""
    of_cause, of_state = _OF_CAUSE.get(status.cause), _OF_STATE.get(status.state)
    if not of_cause:
        return [of_state] if of_state else []
    if of_state and of_cause.code not in (of_state.code, codes.FLAT):
        return [of_state, of_cause]
    return [of_cause]


def for_scenario(text: str, source: Path) -> str:
    """With commands that can be pasted."""
    return re.sub(rf"(?<=\s){SCENARIO}$", lambda _: shlex.quote(str(source)), text)


def cause_in_words(cause: str) -> str:
    return _OF_CAUSE[cause].problem if cause in _OF_CAUSE else _NO_TROUBLE.get(cause, "")
