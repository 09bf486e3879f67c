"""Whether the site's hours have a robot work."""

from __future__ import annotations

import math

from epc_coverage.robot.runtime import Runtime
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.opening_hours import OpeningHours


class WorkingHours:
    """As of the last `update`."""

    def __init__(self, scenario: Scenario, runtime: Runtime) -> None:
        self._runtime = runtime
        self.apply(scenario)

    def apply(self, scenario: Scenario) -> None:
        self._scenario, self._hours = scenario, OpeningHours(scenario.hours, scenario.time_zone)
        # Whether it is a time to work, and for how long that stays as it is.
        self.are_on, self.seconds_left = True, math.inf

    def update(self, now: float) -> None:
        if self._scenario.hours:
            time = self._runtime.site_time(self._scenario, now)
            self.are_on = self._hours.is_open(time)
            self.seconds_left = self._hours.next_change(time) - time
