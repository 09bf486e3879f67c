"""`trim` changes where robots plan to go, and nothing that a lidar or a body meets."""

import json
import math

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from support.cli import assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, make_site, write_grey_map, write_scenario

import epc_coverage
from epc_coverage.console.editing.site_file import SiteFile
from epc_coverage.errors import InputError
from epc_coverage.results.drawing.site_plot import site_figure
from epc_coverage.robot.localisation.wall_field import wall_field
from epc_coverage.scenario.bundle import pack, unpack
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.sim.gazebo.world import world_sdf
from epc_coverage.world.added_docks import site_with_fleet
from epc_coverage.world.building import build_site
from epc_coverage.world.reachability import find_cut_off
from epc_coverage.world.revision import Revision
from epc_coverage.world.true_floor import true_building

BOTH = ["rays", "specks"]


def boxes(*each):
    return floor_plan(12, 7, free=each)


def dots(*places):
    return boxes(*((x, y, x + 0.05, y + 0.05) for x, y in places))


# A walled room with a narrow walled corridor, and a window through which two rays leave.
ROOM = boxes((1, 1, 6, 5), (2, 5, 2.6, 6.5))
WALLS = boxes((0.9, 0.9, 6.1, 5.1), (1.9, 5, 2.7, 6.6)) & ~ROOM
RAYS = boxes((6, 2, 10, 2.7), (6, 3.5, 11, 3.55))
LONE = dots((3, 3)) | boxes((4.5, 2, 4.6, 2.1))
CHAIR = dots((1.6, 1.6), (2, 1.6), (1.6, 2), (2, 2))
BY_WALL, PILLAR = dots((4, 4.85)), boxes((4.5, 3.5, 4.7, 3.7))


@pytest.fixture
def flawed(tmp_path):
    things = LONE | CHAIR | BY_WALL | PILLAR
    return write_grey_map(tmp_path, np.select([things, ROOM | RAYS, WALLS], [0, 254, 0], 205))


def test_rays_go_and_the_room_stays(tmp_path, flawed):
    plain, site = make_site(tmp_path, flawed), make_site(tmp_path, flawed, trim="rays")
    beyond = boxes((7, 0, 12, 7))
    assert (plain.floor & beyond).any()
    assert not (site.free & beyond).any()
    assert np.array_equal(site.free & ROOM, plain.free & ROOM)
    assert not (site.free & ~plain.free).any()


def test_a_zone_gives_a_ray_back(tmp_path, flawed):
    zone = {"name": "path", "rect": [6, 1.5, 11, 3], "keepout": False}
    site = make_site(tmp_path, flawed, trim="rays", zones=[zone])
    assert site.floor[site.grid.cell_at(9.5, 2.35)]
    assert not site.free[site.grid.cell_at(9.5, 3.52)]


def test_a_narrow_way_between_two_rooms_is_no_ray(tmp_path):
    free = boxes((1, 1, 4, 4), (4, 2, 8, 2.7), (8, 1, 11, 4))
    site = make_site(tmp_path, write_grey_map(tmp_path, np.where(free, 254, 205)), trim="rays")
    assert np.array_equal(site.free, free)


def test_faint_walls_are_walls(tmp_path):
    grey = np.select([ROOM, WALLS], [254, 140], 205)
    assert np.array_equal(make_site(tmp_path, write_grey_map(tmp_path, grey), trim=BOTH).free, ROOM)


def test_only_lone_specks_go_and_a_warning_says_what_they_may_be(tmp_path, flawed):
    plain, site = make_site(tmp_path, flawed), make_site(tmp_path, flawed, trim="specks")
    assert np.array_equal(site.free, plain.free | LONE)
    (warning,) = site.warnings
    assert "2 lone specks" in warning
    assert "table leg" in warning


def test_a_keepout_near_a_speck_keeps_all_of_it(tmp_path, flawed):
    zone = {"name": "post", "point": [4.43, 2.03], "keepout": True}
    site = make_site(tmp_path, flawed, trim="specks", zones=[zone])
    assert np.array_equal(site.free & LONE, dots((3, 3)))


def test_the_localiser_and_both_simulators_keep_the_map_as_it_was_saved(tmp_path, flawed):
    robots = fleet_at((3.5, 4))
    plain, site = (make_site(tmp_path, flawed, robots=robots, trim=trim) for trim in ([], BOTH))
    for ours, theirs in zip(wall_field(site), wall_field(plain), strict=True):
        assert np.array_equal(ours, theirs)
    building = true_building(site)
    assert np.array_equal(building.free, plain.free)
    near = plain.wall_distance < 0.5
    assert building.wall_distance[near] == pytest.approx(plain.wall_distance[near], abs=1e-6)
    assert world_sdf(site) == world_sdf(plain)


def with_post(tmp_path, **keys):
    free = floor_plan(2.5, 2, walls=[(1.2, 1, 1.25, 1.05)])
    return write_scenario(tmp_path, free, trim="specks", **keys)


@pytest.mark.parametrize("conditions", ["ideal", pytest.param("realistic", marks=pytest.mark.slow)])
def test_a_robot_drives_round_a_speck_that_is_a_table_leg(tmp_path, conditions):
    path = with_post(tmp_path, robots=fleet_at((0.4, 0.4)), conditions=conditions)
    result = epc_coverage.simulate(epc_coverage.load(path), duration=90)
    _, x, y, _ = result.trajectories["tb1"].T
    assert 0.2 < np.hypot(x - 1.225, y - 1.025).min() < 0.45
    assert result.summary["contacts"] == 0
    assert result.summary["visited"] > 0.8


def test_nobody_starts_or_docks_on_a_speck(tmp_path):
    site = build_site(read_scenario(with_post(tmp_path)))
    for seed in range(30):
        for robot in site.with_starts(seed).scenario.robots:
            assert math.dist(robot.start[:2], (1.225, 1.025)) > robot.radius + 0.025
    for key in ("start", "dock"):
        path = with_post(tmp_path, robots=[{"name": "a", key: [1.1, 1, 0]}])
        with pytest.raises(InputError, match=rf"robots\[0\].{key}.*trimmed speck"):
            build_site(read_scenario(path))


def test_added_docks_keep_clear_of_specks(tmp_path):
    robots = [{"name": "a", "dock": [0.25, 2, 3.14]}]
    clean = read_scenario(write_scenario(tmp_path, floor_plan(5, 4), robots=robots))
    x, y, *_ = site_with_fleet(clean, 2).scenario.robots[1].dock
    free = floor_plan(5, 4)
    free[int(y / 0.05), int(x / 0.05) + 1] = False
    path = write_scenario(tmp_path, free, robots=robots, trim="specks")
    site = site_with_fleet(read_scenario(path), 2)
    assert site.free.all()
    assert site.scenario.robots[1].dock[:2] != (x, y)


def test_copies_and_reloads_have_the_same_floor(tmp_path, flawed):
    plain = Revision(read_scenario(write_scenario(tmp_path, flawed)))
    assert "trim" not in copy_scenario(plain.scenario, tmp_path / "copy").read_text()
    trimmed = Revision(read_scenario(write_scenario(tmp_path, flawed, trim=["specks", "rays"])))
    (tmp_path / "sent").mkdir()
    sent = Revision(unpack(pack(trimmed.scenario), tmp_path / "sent", tmp_path / "elsewhere"))
    assert sent.zones == trimmed.zones != plain.zones
    assert sent.site.fingerprint == trimmed.site.fingerprint != plain.site.fingerprint
    trimmed.require_same_fleet(plain)
    assert trimmed.changes_from(plain) == ["changed the site's trim"]
    assert trimmed.map == plain.map


def test_the_flag_reaches_check_init_and_python(tmp_path, flawed):
    found = json.loads(succeed("check", flawed, "--trim", "specks,rays", "--json").out)
    assert found["trimmed"]["specks"] == [[4.55, 2.05], [3.025, 3.025]]
    assert found["trimmed"]["rays_m2"] == pytest.approx(4 * 0.7 + 5 * 0.05, abs=0.6)
    succeed("init", flawed, "--trim", "rays,specks", "--out", tmp_path / "new.yaml")
    assert read_scenario(tmp_path / "new.yaml").trim == tuple(BOTH)
    assert epc_coverage.load(flawed, trim=("specks", "rays")).trim == tuple(BOTH)
    assert_refused(epc("check", flawed, "--trim", "ray"), "--trim", "Did you mean 'rays'?")
    assert_refused(epc("check", write_scenario(tmp_path, flawed, trim=True)), "trim", "specks")
    with pytest.raises(InputError, match="trim="):
        epc_coverage.load(flawed, trim="dust")


def test_a_result_and_the_consoles_new_scenario_keep_the_flag(tmp_path, flawed):
    bare = epc_coverage.load(flawed, trim=BOTH)
    succeed("partition", flawed, "--trim", "rays,specks", "--out", tmp_path / "out")
    file = SiteFile(tmp_path / "new.yaml", bare, tmp_path)
    version, _, draft = file.read()
    file.save(version, draft)
    for path in (tmp_path / "out" / "input" / "scenario.yaml", file.path):
        assert np.array_equal(build_site(read_scenario(path)).free, build_site(bare).free)


def test_the_plot_shows_what_changed(tmp_path, flawed):
    site = make_site(tmp_path, flawed, trim=BOTH)
    (axes,) = site_figure(site, find_cut_off(site), ()).axes
    legend = axes.get_legend()
    words = [text.get_text() for text in legend.get_texts()]
    assert "trimmed: speck, which may be a table leg (2)" in words
    assert not any("keep-out" in each for each in words)
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[4.55, 2.05], [3.025, 3.025]]))
    red = np.all(axes.images[0].get_array() == np.round(255 * np.array(to_rgb("#e03131"))), axis=2)
    assert red.sum() == (RAYS & ~site.free).sum() > 0
