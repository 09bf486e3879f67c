"""A moment by several clocks, so that a later process can tell how long ago it was."""

from __future__ import annotations

import functools
import time
from pathlib import Path
from typing import Any, NamedTuple

from epc_coverage.scenario import values


class Timestamp(NamedTuple):
    """One moment by the wall clock, the computer's uptime and any simulated clock."""

    wall: float
    # The computer's run, and the seconds since that began. Nobody can set this clock.
    boot: str
    uptime: float
    # None for real robots.
    simulated: float | None

    @classmethod
    def present(cls, simulated: float | None = None) -> Timestamp:
        # Unlike the steady clock, it counts the time in which the computer slept.
        uptime = time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
        return cls(time.time(), _boot_id(), uptime, simulated)

    @classmethod
    def in_simulation(cls, now: float) -> Timestamp:
        """For the in-process simulator, whose runs must not depend on any real clock."""
        return cls(now, "simulated", now, now)

    def since(self, earlier: Timestamp) -> float | None:
        """None if that was in another world: a simulation that began anew, or none at all."""
        if self.simulated is not None and earlier.simulated is not None:
            return (
                self.simulated - earlier.simulated if self.simulated >= earlier.simulated else None
            )
        if self.simulated != earlier.simulated:
            return None
        if self.boot == earlier.boot and self.uptime >= earlier.uptime:
            return self.uptime - earlier.uptime
        # A computer without a battery-backed clock wakes up in the past.
        return max(self.wall - earlier.wall, self.uptime)


def read_timestamp(value: Any) -> Timestamp:
    keys: dict[str, values.Validator] = dict.fromkeys(("wall", "uptime"), values.number)
    keys |= {"boot": values.text, "simulated": lambda at: at if at is None else values.number(at)}
    return Timestamp(**values.mapping(keys, required=keys)(value))


@functools.cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    except OSError:
        return f"booted in minute {(time.time() - time.monotonic()) // 60:.0f}"
