"""Each robot's own floor, what closed zones leave of it, and the zones that nobody can reach."""

import numpy as np
import pytest
from scipy import ndimage
from support.floors import fleet_at, floor_plan, make_site
from support.oracles import connected_pieces, drivable_cells
from support.wing import BACK, FRONT, NARROW, WIDE, WING

from epc_coverage import InputError
from epc_coverage.world.access import home_floor, own_site, usable_docks
from epc_coverage.world.deadlines import deadline_load
from epc_coverage.world.parking import standby_places

DOCKS = [{"name": "west", "pose": [0.2, 1.2, 3.14]}, {"name": "south", "pose": [1.5, 0.4, -1.57]}]
CHARGES = {"battery": {}}


def test_each_robot_has_the_floor_that_it_fits_on_and_the_fleet_covers_their_union(tmp_path):
    site, coverable = make_site(tmp_path, WING, robots=[NARROW, WIDE]), []
    for number, robot in enumerate(site.scenario.robots):
        pieces = connected_pieces(drivable_cells(WING, robot.radius + 0.05))
        floor = next(p for p in pieces if p[site.grid.cell_at(1.5, 1.2)])
        assert np.array_equal(own_site(site, number).floor, floor)
        assert floor[site.grid.cell_at(*robot.start[:2])]
        away = ndimage.distance_transform_edt(~floor) * 0.05
        coverable.append(WING & (away <= robot.coverage_radius + 1e-9))
    assert np.array_equal(site.coverable, coverable[0] | coverable[1])
    assert site.coverable[site.grid.cell_at(5.5, 1.2)]
    assert not site.warnings


def test_a_zone_lets_in_only_the_robots_that_it_lists(tmp_path):
    robots = fleet_at((1, 1), (2, 1))
    site = make_site(tmp_path, WING, robots=robots, zones=[FRONT | {"robots": ["tb2"]}])
    inside, behind = site.grid.cell_at(3.9, 1.2), site.grid.cell_at(5.5, 1.2)
    assert [[own_site(site, n).floor[c] for c in (inside, behind)] for n in (0, 1)] == [
        [False, False],
        [True, True],
    ]
    # More robots like the first are barred as it is.
    assert site.scenario.with_fleet_size(3).zones[0].robots == ("tb2",)
    assert site.scenario.with_one_more(site.scenario.robots[1]).zones[0].robots == ("tb2", "tb2_2")


@pytest.mark.parametrize(("dock", "stays_at"), [(None, 1.5), ([5.9, 1.2, 0], 5.5)])
def test_a_closed_zone_leaves_a_robot_the_side_of_its_dock_or_the_larger(tmp_path, dock, stays_at):
    robots = fleet_at((5.5, 1.2), **({"dock": dock} if dock else {}))
    site = make_site(tmp_path, WING, robots=robots, zones=[FRONT]).with_closed(frozenset({"front"}))
    stays = home_floor(site, 0)
    assert [x for x in (1.5, 3.9, 5.5) if stays[site.grid.cell_at(x, 1.2)]] == [stays_at]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"robots": [WIDE]}, "gap of 0.60 m at [4.67, 1.30], which is 0.15 m too narrow"),
        ({"robots": [NARROW, WIDE], "back": {"robots": ["wide"]}}, "for the robot 'wide'"),
        ({"front": {"keepout": True}}, "it lies behind a keep-out"),
        ({"back": {"robots": []}}, "names no robot"),
        ({"back": {"rect": [50, 0, 60, 2]}}, "holds no free cell. Its shape is in metres"),
    ],
)
def test_a_zone_out_of_reach_is_warned_of_with_its_true_cause(tmp_path, keys, cause):
    zones = [FRONT | keys.get("front", {"importance": 0}), BACK | keys.get("back", {})]
    robots = [
        robot | {"start": [0.6 + 1.2 * n, 1.2]}
        for n, robot in enumerate(keys.get("robots", [NARROW]))
    ]
    (warning,) = make_site(tmp_path, WING, robots=robots, zones=zones).warnings
    assert warning.startswith("Zone 'back' is out of reach")
    assert cause in warning


def test_a_zone_fails_if_one_of_its_rooms_is_shut_out_but_not_for_its_walls_or_furniture(tmp_path):
    whole = {"name": "all", "rect": [0, 0, 6.2, 2.5]}
    (warning,) = make_site(
        tmp_path, WING, robots=[WIDE | {"start": [1, 1]}], zones=[whole]
    ).warnings
    assert "m² of it lies behind a gap" in warning
    bed = floor_plan(4, 3, walls=[(1, 1, 3, 2)]) | floor_plan(4, 3, free=[(1.1, 1.1, 2.9, 1.9)])
    assert not make_site(tmp_path, bed, robots=[NARROW], zones=[whole]).warnings


def test_zones_that_are_never_open_together_do_not_add_up(tmp_path):
    def load(*hours):
        zones = [
            zone | {"every": 60, "hours": h} for zone, h in zip((FRONT, BACK), hours, strict=True)
        ]
        return deadline_load(make_site(tmp_path, WING, robots=[NARROW], zones=zones))

    together = load("08:00-12:00", "11:00-16:00")
    assert load("08:00-12:00", "12:00-16:00") == pytest.approx(together / 2, rel=0.1)


def test_a_robot_uses_only_the_docks_that_it_fits_onto_and_waits_clear_of_all(tmp_path):
    site = make_site(tmp_path, WING, robots=[NARROW | CHARGES, WIDE | CHARGES], docks=DOCKS)
    assert [[dock.name for dock in usable_docks(site, n)] for n in (0, 1)] == [
        ["west", "south"],
        ["south"],
    ]
    for number, place in standby_places(site).items():
        assert own_site(site, number).floor[site.grid.cell_at(*place)]
        assert all(np.hypot(*np.subtract(place, dock["pose"][:2])) > 0.6 for dock in DOCKS)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"docks": DOCKS[:1], "robots": [NARROW | CHARGES, WIDE | CHARGES]}, "wide fits onto none"),
        ({"docks": [{"name": "a", "pose": [3.05, 0.5]}]}, r"docks\[0\].pose: .* inside a wall"),
        ({"docks": [*DOCKS, {"name": "b", "pose": [1.6, 0.4]}]}, "would touch"),
        (
            {
                "docks": [{"name": "a", "pose": [5.9, 1.2]}],
                "zones": [BACK | {"hours": "22:00-05:00"}],
            },
            "can charge only in a zone that has hours",
        ),
    ],
)
def test_docks_that_would_leave_a_battery_flat_are_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        make_site(tmp_path, WING, **{"robots": [NARROW | CHARGES]} | keys)


def test_too_few_docks_and_unused_ones_are_warned_of(tmp_path):
    robots = [{"name": f"r{n}", "battery": {"runtime": 60, "charge_time": 60}} for n in range(3)]
    assert "need 1.5 docks" in make_site(tmp_path, WING, robots=robots, docks=DOCKS[:1]).warnings[0]
    assert "No robot uses" in make_site(tmp_path, WING, robots=[NARROW], docks=DOCKS).warnings[0]


def test_a_start_in_a_zone_that_does_not_admit_the_robot_is_refused_with_that_cause(tmp_path):
    robots = [NARROW | {"start": [5.6, 1.3]}, WIDE]
    with pytest.raises(InputError, match="in the zone 'back', whose 'robots' does not name it"):
        make_site(tmp_path, WING, robots=robots, zones=[BACK | {"robots": ["wide"]}])
