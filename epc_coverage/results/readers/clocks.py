"""Gives each message its time: the header's stamp, or the recorder's if stamps cannot serve."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.errors import InputError
from epc_coverage.results.readers.messages import RECEIVED, STAMP, Messages, Stream

# More than a network delays a message, or a localiser dates its transform ahead.
TOLERANCE_S = 5.0
# No simulation outruns the recorder's clock by so much.
_FASTEST_RATE, _LEAST_LEAP_S = 1000.0, 3600.0
_SETTLING_ROWS = 10


def settle_times(streams: Sequence[Stream], messages: Messages) -> None:
    """Afterwards the streams are in order of their stamps, which are all by one clock."""
    timed = [stream for stream in streams if np.ptp(stream.rows[:, RECEIVED]) > 0]
    for stream in streams:
        if np.ptp(stream.rows[:, STAMP]) > 0:
            _mend_stamps(stream, stream in timed, messages)
        elif stream not in timed and len(stream.rows) > 1:
            cure = "Record a bag, which keeps the time at which each message came."
            raise InputError(messages.path, stream.topic, "all its poses have the same stamp", cure)
    if fault := next(filter(None, map(_fault, timed)), None) or _disagreement(timed):
        # A message without a header, or an export without its stamps, has only that clock.
        if any(stream.rows[:, STAMP].any() for stream in timed):
            messages.warn("", f"{fault}, so the times are the recorder's")
        for stream in streams:
            stream.rows[:, STAMP] = stream.rows[:, RECEIVED]
    for stream in streams:
        if (np.diff(stream.rows[:, STAMP]) < 0).any():
            stream.rows = stream.rows[np.argsort(stream.rows[:, STAMP], kind="stable")]


def _mend_stamps(stream: Stream, is_timed: bool, messages: Messages) -> None:
    stamps, received = stream.rows[:, STAMP], stream.rows[:, RECEIVED]
    # A simulation does begin at 0, but then it goes on from there.
    begins_at_zero = np.abs(stamps[stamps != 0]).min() <= TOLERANCE_S
    unset = (stamps == 0) & (np.maximum.accumulate(stamps != 0) if begins_at_zero else True)
    if unset.any() and is_timed:
        lag = np.interp(received[unset], received[~unset], (received - stamps)[~unset])
        stamps[unset] = received[unset] - lag
    elif unset.any():
        messages.warn(stream.topic, f"{unset.sum()} poses have no stamp, and are left out")
        stream.rows = stream.rows[~unset]
    if is_timed and len(stamps) > 2 and received[-1] > received[1] and stamps[-1] > stamps[1]:
        # A latched pose may be from long before the recording began.
        rate = (stamps[-1] - stamps[1]) / (received[-1] - received[1])
        earliest = stamps[1] - rate * (received[1] - received[0])
        if stamps[0] < min(earliest, stamps[1:].min()) - TOLERANCE_S:
            stamps[0] = earliest


def _fault(stream: Stream) -> str | None:
    stamps, whose = stream.rows[:, STAMP], f"the stamps of {stream.topic or 'the poses'}"
    steps = np.diff(stamps)
    if not steps.any():
        return f"{whose} stand still"
    back = np.flatnonzero(steps < -TOLERANCE_S)
    # After a restart the clock stays behind. Messages that are only out of order do not.
    is_restart = back.size <= len(stamps) / _SETTLING_ROWS and any(
        stamps[max(at + 1 - _SETTLING_ROWS, 0) : at + 1].min()
        > stamps[at + 1 : at + 1 + _SETTLING_ROWS].max()
        and at + 1 >= _SETTLING_ROWS <= len(steps) - at
        for at in back.tolist()
    )
    leaps = steps > _LEAST_LEAP_S + _FASTEST_RATE * np.abs(np.diff(stream.rows[:, RECEIVED]))
    return f"{whose} jump" if is_restart or leaps.any() else None


def _disagreement(streams: Sequence[Stream]) -> str | None:
    for ours, theirs in itertools.pairwise(streams):
        first = max(ours.rows[0, RECEIVED], theirs.rows[0, RECEIVED])
        last = min(ours.rows[-1, RECEIVED], theirs.rows[-1, RECEIVED])
        times = np.linspace(first, last, 9)
        apart = abs(float(np.median(_lag(ours, times) - _lag(theirs, times))))
        if apart > (
            TOLERANCE_S if first < last else _LEAST_LEAP_S + _FASTEST_RATE * (first - last)
        ):
            names = (" ".join(filter(None, (each.topic, each.child))) for each in (ours, theirs))
            return f"the clocks of {' and '.join(names)} are {apart:.0f} s apart"
    return None


def _lag(stream: Stream, times: Floats) -> Floats:
    received = stream.rows[:, RECEIVED]
    return np.asarray(np.interp(times, received, received - stream.rows[:, STAMP]))
