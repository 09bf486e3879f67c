"""Measures how deadlines are met: python benchmarks/deadlines.py"""

from __future__ import annotations

import math
from pathlib import Path

from common import (
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    print_row,
    print_table,
    run_parts,
    write_scenario,
)
from deadline_cases import deadline_cases
from planning_cases import checked_run

from epc_coverage.world.deadlines import sweeping_demanded

LEAST_ON_TIME = 0.99


def zones(folder: Path) -> None:
    """A zone is due 8 times as often as the rest, and the fleet is twice the physical limit."""
    print_table(("Map", "Zone", "Every, s", "m²", "Physical limit, robots", "Robots", "On time"))
    for name in map_names("office"):
        for zone, every, keys in deadline_cases(name):
            site = load_site(write_scenario(folder, map_file(name), robots=fleet(1), **keys))
            limit = sweeping_demanded(site) / site.scenario.sweep_rate
            robots, case = math.ceil(2 * limit), f"{name}, {zone}"
            scenario = write_scenario(folder, map_file(name), robots=fleet(robots), **keys)
            on_time = checked_run(case, scenario, 3 * keys["every"]).summary["on_time"]
            area = site.grid.area(site.demand.every == every)
            print_row(name, zone, every, f"{area:.0f}", f"{limit:.2f}", robots, f"{on_time:.4f}")
            expect(on_time >= LEAST_ON_TIME, f"{case}: {on_time:.2%} is on time")


if __name__ == "__main__":
    run_parts(__doc__, zones)
