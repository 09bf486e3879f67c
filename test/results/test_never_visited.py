"""Floor that was left out is named."""

import numpy as np
from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.oracles import centres

from epc_coverage.results.never_visited import never_visited_warnings

ROOM = floor_plan(4, 3)


def test_a_place_that_an_obstacle_hides_is_named_on_the_terminal_and_the_page(tmp_path):
    spots = {"free": [1, 2], "hidden": [3.3, 2.3]}
    zones = [{"name": name, "point": spot, "importance": 1} for name, spot in spots.items()]
    events = [{"time": 0, "obstacle": [[2.8, 1.8], [3.8, 1.8], [3.8, 2.8], [2.8, 2.8]]}]
    keys = {"importance": 0, "zones": zones, "events": events, "robots": fleet_at((0.5, 0.5))}
    source, out = write_scenario(tmp_path, ROOM, **keys), tmp_path / "out"
    said = succeed("simulate", source, "--duration", 120, "--out", out)
    assert "Never visited, though within reach on the map: zone 'hidden'." in said.err
    assert "Never visited" in (out / "report.html").read_text()


def test_a_patch_is_named_but_not_a_speck_or_what_a_short_run_has_not_reached(tmp_path):
    site = make_site(tmp_path, ROOM)
    away = np.abs(centres(site.coverable) - (2, 1)).max(axis=1)
    long, short = ({"duration_s": laps * site.ideal_lap, "zones": []} for laps in (4, 1))
    assert "0.16 m² near [2.00, 1.00]" in never_visited_warnings(site, long, away > 0.2)[0]
    assert never_visited_warnings(site, long, away > 0.05) == []
    assert never_visited_warnings(site, short, away > 0.2) == []
