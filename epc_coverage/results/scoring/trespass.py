"""Counts the times that a simulated robot was in a zone that was closed to it."""

from __future__ import annotations

from collections.abc import Sequence

from epc_coverage.arrays import Mask
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.robot.messages import FAILED, LEAVING, LOST, Beacon
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import shut_cells


class Trespasses:
    """By true poses. A robot that an order finds in a zone, or that starts there, may drive out."""

    def __init__(self, site: Site, rules: RuleHistory | None = None) -> None:
        self._rules = rules or RuleHistory.of_simulation(site)
        self._until, self._shut = 0.0, dict[int, Mask]()
        self._is_inside = [False] * len(site.scenario.robots)
        self.count = 0

    def add(self, truth: Sequence[Beacon]) -> None:
        if truth[0].stamp >= self._until:
            self._take_rules(truth)
        for robot in self._shut:
            was_inside, self._is_inside[robot] = self._is_inside[robot], self._holds(truth[robot])
            is_excused = was_inside or truth[robot].status.state in (LEAVING, LOST, FAILED)
            self.count += self._is_inside[robot] and not is_excused

    def _take_rules(self, truth: Sequence[Beacon]) -> None:
        now = truth[0].stamp
        site, _, _, self._until = self._rules.stretch_at(now)
        self._grid, zones = site.grid, site.scenario.zones
        names = [
            site.closed | {z.name for z in zones if not z.admits(r)} for r in site.scenario.robots
        ]
        masks = {each: shut_cells(zones, each, site.grid) for each in set(names) if each}
        self._shut = {robot: masks[each] for robot, each in enumerate(names) if each}
        is_sudden = not now or any(
            now - site.scenario.step < o.time <= now for o in self._rules.orders
        )
        for beacon in truth:
            is_inside = beacon.robot in self._shut and self._holds(beacon)
            # Hours are known beforehand, so to be still on the way out is too late.
            self.count += is_inside and not (is_sudden or self._is_inside[beacon.robot])
            self._is_inside[beacon.robot] = is_inside

    def _holds(self, beacon: Beacon) -> bool:
        cell = self._grid.cell_at(beacon.pose.x, beacon.pose.y)
        return bool(self._grid.holds(*cell) and self._shut[beacon.robot][cell])
