"""Measures how deadlines are met: python benchmarks/deadlines.py [PART ...]"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from common import fleet, load_site, map_file, print_table, run_parts, write_scenario
from planning_cases import drive, verdict_on

from epc_coverage.world.deadlines import sweeping_demanded

Box = tuple[float, float, float, float]
HOUSE_ROOMS: dict[str, list[Box]] = {
    "bedroom": [(-9.5, -1.4, -2.5, 3.2)],
    "gym": [(-9.5, -5.6, -2.5, -1.5)],
    "kitchen": [(5.0, -5.6, 9.5, 3.2)],
}
HOSPITAL_CORRIDORS: dict[str, list[Box]] = {
    "long corridors": [(-36, 3.6, 14, 6.3), (-26.4, -6.4, 14, -3.6)],
    "all corridors and the lobby": [
        (-36, 3.6, 14, 6.3),
        (-26.4, -6.4, 14, -3.6),
        (-26.4, -3.6, -23.7, 3.6),
        (-16.5, -3.6, -13.9, 3.6),
        (-10.7, -3.6, -8.1, 3.6),
        (-0.7, -3.6, 17, 3.6),
        (-36, -12.5, -32.7, 12.5),
    ],
}


def house(folder: Path) -> None:
    """One room every 5 minutes, the rest every 40, for the default duration."""
    _table(folder, "house", HOUSE_ROOMS, 300, 2400)


def hospital(folder: Path) -> None:
    """Corridors hourly, the rest every 8 hours, for the default duration."""
    _table(folder, "hospital", HOSPITAL_CORRIDORS, 3600, 8 * 3600)


def _table(folder: Path, name: str, cases: dict[str, list[Box]], soon: float, rest: float) -> None:
    def rows() -> Iterator[Sequence[object]]:
        for label, boxes in cases.items():
            zones = [
                {"name": str(k), "polygon": [[a, b], [c, b], [c, d], [a, d]], "every": soon}
                for k, (a, b, c, d) in enumerate(boxes)
            ]
            keys: dict[str, Any] = {"every": rest, "zones": zones}
            site = load_site(write_scenario(folder, map_file(name), robots=fleet(1), **keys))
            limit = sweeping_demanded(site) / site.scenario.sweep_rate
            robots = math.ceil(2 * limit)
            scenario = write_scenario(folder, map_file(name), robots=fleet(robots), **keys)
            site = load_site(scenario).with_starts(0)
            verdict = verdict_on(scenario, drive(site, 3 * rest / site.ideal_lap))
            area = site.grid.area(site.demand.every == soon)
            yield label, f"{area:.0f}", f"{limit:.2f}", robots, f"{verdict['on_time']:.4f}"

    print_table(("Zone", "m²", "Physical limit, robots", "Robots", "On time"), rows())


if __name__ == "__main__":
    run_parts(__doc__, house, hospital)
