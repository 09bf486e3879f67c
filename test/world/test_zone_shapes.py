import csv
import json

import numpy as np
import pytest
from PIL import Image
from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.shared import read_summary

from epc_coverage.errors import InputError
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Zone
from epc_coverage.world.zone_cells import zone_cells

ROOM = floor_plan(4, 2)
# It holds no cell's centre.
THIN = {"polygon": [[2.0, 0], [2.02, 0], [2.02, 2], [2.0, 2]]}
SHAPES = [
    {"name": "box", "rect": [1, 1.5, 0, 0.5], "every": 60},
    {"name": "rail", "line": [[2, 0.51], [2.99, 0.51], [2.99, 0.99]]},
    {"name": "meter", "point": [1.5, 1.0]},
    {"name": "speck", "polygon": [[3.01, 1.01], [3.02, 1.01], [3.02, 1.02]]},
]


def keepout(shape):
    return [{"name": "out", "keepout": True, **shape}]


def rows_of(folder):
    return list(csv.DictReader((folder / "trajectories.csv").read_text().splitlines()))


def test_each_shape_holds_its_cells_and_is_copied_drawn_and_reported(tmp_path):
    source, out = write_scenario(tmp_path, ROOM, zones=SHAPES), tmp_path / "out"
    succeed("check", source, "--plot", tmp_path / "site.png")
    succeed("partition", source, "--out", out)
    zones = read_summary(out)["zones"]
    assert [round(zone["free_m2"] / 0.05**2) for zone in zones] == [400, 29, 1, 1]
    assert [zone["drawn_m2"] for zone in zones] == pytest.approx([1, None, None, 5e-5])
    assert read_scenario(out / "input" / "scenario.yaml").zones == read_scenario(source).zones
    assert '<polyline class="point"' in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({}, "exactly one shape"),
        ({"point": [1, 1], "rect": [0, 0, 1, 1]}, "exactly one shape"),
        ({"rect": [0, 0, 0, 1]}, "encloses no area"),
        ({"rect": [0, 0, 1]}, "left, bottom, right, top"),
        ({"line": [[0, 0]]}, "2 points"),
    ],
)
def test_a_zone_needs_one_sound_shape(tmp_path, shape, words):
    with pytest.raises(InputError, match=words):
        make_site(tmp_path, ROOM, zones=[{"name": "z", **shape}])


def test_a_zone_off_the_map_holds_nothing(tmp_path):
    grid = make_site(tmp_path, ROOM).grid
    assert not zone_cells(Zone("z", rect=(-1, 0, 0, 1)), grid).any()
    assert not zone_cells(Zone("z", point=(-1, 1)), grid).any()


def test_what_is_digested_of_a_polygon_is_as_released_and_other_shapes_count():
    assert repr(Zone("z", ((0.0, 1.0),))) == (
        "Zone(name='z', polygon=((0.0, 1.0),), keepout=None, target=None, half_life=None, "
        "decay=None, importance=None, every=None)"
    )
    assert repr(Zone("z", point=(0, 1))) != repr(Zone("z", point=(0, 2)))


@pytest.mark.parametrize(
    "shape", [THIN, {"line": [[2, 0], [2, 2]]}, {"polygon": [[2, 0], [2, 1], [2, 2]]}]
)
def test_a_thin_keepout_is_not_crossed(tmp_path, shape):
    source = write_scenario(tmp_path, ROOM, zones=keepout(shape), robots=fleet_at((1, 1)))
    succeed("simulate", source, "--duration", 60, "--out", tmp_path / "out")
    assert 1.5 < max(float(row["x"]) for row in rows_of(tmp_path / "out")) < 2 - 0.177


def test_a_robot_leaves_and_regains_a_dock_on_the_fringe_of_a_keepout(tmp_path):
    place = [1.82, 1, 0]
    source = write_scenario(
        tmp_path,
        ROOM,
        zones=keepout({"polygon": [[1.99, 0], [4, 0], [4, 2], [1.99, 2]]}),
        robots=fleet_at(place, dock=place),
        events=[{"time": 30, "drain": "tb1", "to": 0.06}],
    )
    succeed("simulate", source, "--duration", 90, "--out", tmp_path / "out")
    rows = rows_of(tmp_path / "out")
    assert min(float(row["x"]) for row in rows) < 1
    assert rows[-1]["state"] == "charging"
    assert sum("partly covers" in w for w in read_summary(tmp_path / "out")["warnings"]) == 2


def test_a_start_that_touches_a_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="touches"):
        make_site(
            tmp_path, ROOM, zones=keepout({"line": [[2, 0], [2, 2]]}), robots=fleet_at((1.9, 1))
        )


def test_given_regions_that_a_thin_keepout_cuts_are_mended(tmp_path):
    greys = np.where(np.indices(ROOM.shape)[1] < 55, 1, 2).astype(np.uint8)
    Image.fromarray(greys).save(tmp_path / "regions.png")
    robots = fleet_at((1, 1), (3.5, 1))
    site = make_site(tmp_path, ROOM, zones=keepout(THIN), robots=robots, regions="regions.png")
    assert np.array_equal(site.given_owners, site.pieces)
    assert "Draw the regions again" in site.warnings[-1]


def test_a_dock_that_a_thin_keepout_cuts_off_is_left_unused_with_a_warning(tmp_path):
    robots = fleet_at((1, 1), dock=[3.7, 1, 0])
    site = make_site(tmp_path, ROOM, zones=keepout(THIN), robots=robots)
    assert site.scenario.robots[0].dock is None
    assert "cuts tb1 off from its dock" in site.warnings[-1]
    with pytest.raises(InputError, match="dock"):
        make_site(tmp_path, ROOM, zones=keepout({"rect": [1.91, 0, 2.09, 2]}), robots=robots)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tie", ["dock", "regions"])
def test_a_robot_without_a_start_is_placed_on_its_side_of_a_thin_keepout(tmp_path, tie, seed):
    greys = np.select([np.indices(ROOM.shape)[1] < n for n in (35, 60)], [1, 3], 2)
    Image.fromarray(greys.astype(np.uint8)).save(tmp_path / "regions.png")
    third = {"name": "third", "dock": [3.7, 0.5, 0]} if tie == "dock" else {"name": "third"}
    keys = {"regions": "regions.png"} if tie == "regions" else {}
    robots = [*fleet_at((1, 1), (3.5, 1.5)), third]
    site = make_site(tmp_path, ROOM, zones=keepout(THIN), robots=robots, seed=seed, **keys)
    assert site.scenario.robots[2].start[0] > 2
    assert bool(site.scenario.robots[2].dock) == (tie == "dock")


def test_a_result_from_before_keepouts_grew_keeps_its_floor(tmp_path):
    out = tmp_path / "out"
    source = write_scenario(tmp_path, ROOM, robots=fleet_at((1, 1)), zones=[{"name": "z", **THIN}])
    succeed("simulate", source, "--duration", 30, "--out", out)
    copy, summary = out / "input" / "scenario.yaml", read_summary(out)
    copy.write_text(copy.read_text().replace("name: z", "name: z\n  keepout: true"))
    assert read_scenario(copy).zones[0].keepout
    del summary["judged_by"]
    (out / "summary.json").write_text(json.dumps(summary))
    shift = json.loads(succeed("report", out, "--to", 20, "--json").out)
    assert (shift["judged_by"], shift["coverable_m2"]) == ("centres", summary["coverable_m2"])
