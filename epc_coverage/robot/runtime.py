"""What a component needs from the process that it runs in: a log, threads, a disk and clocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from epc_coverage.robot.jobs import Submit, run_now
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.robot.storage.timestamp import Timestamp
from epc_coverage.scenario.model import Scenario


class Log(Protocol):
    """Where a component tells people what it does. A warning may be repeated at every step."""

    def info(self, text: str) -> None: ...

    def warning(self, text: str) -> None: ...

    def diagnose(self, kind: str, text: str) -> None:
        """A warning that also shows among the node's diagnostics."""
        ...


class SilentLog:
    """The log of a simulated robot, which nobody reads."""

    def info(self, text: str) -> None:
        pass

    def warning(self, text: str) -> None:
        pass

    def diagnose(self, kind: str, text: str) -> None:
        pass


@dataclass(frozen=True)
class Runtime:
    """A component's surroundings. The defaults are the simulator's; a node supplies real ones."""

    log: Log = field(default_factory=SilentLog)
    checkpoints: CheckpointStore = field(default_factory=CheckpointStore)
    # Runs a search that may take as long as the map is large.
    search: Submit = run_now
    # Runs writes to the disk, in order.
    write: Submit = run_now
    # Turns a component's `now` into a time that a later process can compare with its own.
    timestamp: Callable[[float], Timestamp] = Timestamp.in_simulation

    def site_time(self, scenario: Scenario, now: float) -> float:
        """Seconds since 1970, by which hours and orders go."""
        moment = self.timestamp(now)
        return moment.wall if moment.simulated is None else scenario.start_time + moment.simulated
