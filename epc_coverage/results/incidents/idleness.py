"""Whether a whole fleet stands idle without having been told to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from epc_coverage.results.incidents.incident import SILENT
from epc_coverage.robot.messages import (
    AT_REST,
    CHARGING,
    DOCKING,
    HOMING,
    PARKED,
    PAUSED,
    UNDOCKING,
    WAITING,
)


def idleness_in_words(states: Sequence[str]) -> str:
    """Empty if all is well. `states` are of robots of which none is at work."""
    # A robot on its way home may have been recalled; only its arrival tells.
    if HOMING in states or DOCKING in states:
        return ""
    # Some have been told to stop, and none of the rest could work.
    if (PAUSED in states or PARKED in states) and not (CHARGING in states or WAITING in states):
        return ""
    # To charge is no fault. If the floor suffers for it, the proof of service says so.
    if set(states) <= {*AT_REST, PAUSED, UNDOCKING}:
        return ""
    counts = Counter(states)
    words = ", ".join(f"{count} {state.replace('_', ' ')}" for state, count in counts.items())
    if counts.keys() == {SILENT}:
        cure = "Check that the fleet runs, and the network to it."
    else:
        cure = "To see what each one needs, run: epc doctor SCENARIO"
    return f"No robot is at work ({words}). {cure}"
