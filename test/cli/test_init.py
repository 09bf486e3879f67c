import re

import pytest
import yaml
from support.cli import assert_refused, contents, epc, succeed
from support.floors import floor_plan, write_map, write_scenario

from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.robot_spec import Battery
from epc_coverage.world.building import build_site

ROOM = floor_plan(10, 8)


@pytest.mark.parametrize("folder", ["maps", "café: #1 'a' \"b\" {{ c }}"])
def test_the_scenario_loads_with_a_half_life_of_two_laps(tmp_path, folder):
    (tmp_path / folder).mkdir()
    source, out = write_map(tmp_path / folder, ROOM), tmp_path / "new" / "site.yaml"
    succeed("init", source, "--robots", 4, "--out", out)
    scenario = read_scenario(out)
    assert scenario.map.samefile(source)
    assert str(tmp_path) not in out.read_text(encoding="utf-8")
    assert scenario.names == ["tb1", "tb2", "tb3", "tb4"]
    area = build_site(scenario).coverable.sum() * 0.05**2
    assert scenario.half_life == pytest.approx(2 * area / (4 * 2 * 0.186 * 0.35), abs=0.5)


def test_rooms_become_zones_that_the_examples_can_follow(tmp_path):
    out = tmp_path / "site.yaml"
    source = write_map(tmp_path, floor_plan(10, 4, walls=[(4, 0, 4.1, 1.5), (4, 2.5, 4.1, 4)]))
    assert "Found 2 rooms" in succeed("init", source, "--rooms", "--out", out).out
    left, right = read_scenario(out).zones
    assert (left.name, right.name) == ("Room 1", "Room 2")
    assert max(x for x, _ in left.polygon) == pytest.approx(4.05, abs=0.1)
    assert len(re.findall(r"^  - \{name: Room \d, polygon: .*\}$", out.read_text(), re.M)) == 2
    succeed("check", out, "--plot", tmp_path / "site.png")
    out.write_text(re.sub(r"# (?=  - \{name)", "", out.read_text()))
    assert len(read_scenario(out).zones) == 5


def test_the_commented_examples_work_when_uncommented(tmp_path):
    out = tmp_path / "site.yaml"
    succeed("init", write_map(tmp_path, ROOM), "--law", "voronoi", "--out", out)
    keys = "start|every|zones|footprint|falloff|production|\\w+_port|lidar_mount|velocity_type"
    keys += "|dock|battery|events"
    out.write_text(re.sub(rf"# (?=(?:{keys}):|  - )", "", out.read_text()))
    scenario = read_scenario(out)
    assert (scenario.law, scenario.every, len(scenario.zones)) == ("voronoi", 7200, 3)
    assert all(robot.start for robot in scenario.robots)
    first = scenario.robots[0]
    assert (first.dock, first.battery, len(scenario.events)) == (first.start, Battery(), 6)
    assert (scenario.lane_overlap, len(first.footprint), first.falloff) == (0.0, 4, 0.1)


def test_it_writes_a_margin_and_an_overlap_for_real_robots(tmp_path):
    out = tmp_path / "site.yaml"
    said = succeed("init", write_map(tmp_path, ROOM), "--out", out)
    scenario = read_scenario(out)
    assert (scenario.margin, scenario.lane_overlap, said.err) == (0.09, 0.0, "")
    assert scenario.conditions.name == "realistic"
    assert not any(robot.start for robot in scenario.robots)
    for key in ("base_port", "lidar_port", "lidar_mount", "velocity_type"):
        assert f"# {key}: " in out.read_text()


@pytest.mark.parametrize(("door", "closed"), [(0.5, True), (0.8, False)])
def test_it_says_when_that_margin_closes_a_door(tmp_path, door, closed):
    rooms = floor_plan(10, 4, walls=[(8, 0, 8.1, 1), (8, 1 + door, 8.1, 4)], cell=0.02)
    said = succeed("init", write_map(tmp_path, rooms, cell=0.02), "--out", tmp_path / "site.yaml")
    lost = re.search(r"closes off ([\d.]+) m²", said.err)
    assert bool(lost) == closed
    if lost:
        assert 0.75 < float(lost[1]) / (1.9 * 4) <= 1


def test_a_floor_too_narrow_for_that_margin_still_gets_a_scenario(tmp_path):
    out = tmp_path / "site.yaml"
    said = succeed(
        "init", write_map(tmp_path, floor_plan(6, 0.5, cell=0.02), cell=0.02), "--out", out
    )
    assert "only simulation" in said.err
    assert build_site(read_scenario(out)).scenario.margin == 0.05


def test_it_never_overwrites(tmp_path):
    out = tmp_path / "site.yaml"
    out.write_text("my edits")
    assert_refused(epc("init", write_map(tmp_path, ROOM), "--out", out), out, "--out", "new file")
    assert out.read_text() == "my edits"


def test_it_wants_a_map_not_a_scenario(tmp_path):
    said = epc("init", write_scenario(tmp_path, ROOM), "--out", tmp_path / "new.yaml")
    assert_refused(said, "scenario.yaml", "Give its map")
    assert not (tmp_path / "new.yaml").exists()


def test_a_bare_image_gets_a_map_that_nav2_reads(tmp_path):
    write_map(tmp_path, ROOM).unlink()
    out = tmp_path / "new" / "site.yaml"
    succeed("init", tmp_path / "map.pgm", "--resolution", 0.1, "--out", out)
    scenario = read_scenario(out)
    assert yaml.safe_load(scenario.map.read_text()) == {
        "image": "../map.pgm",
        "resolution": 0.1,
        "origin": [0, 0, 0],
        "negate": 0,
        "mode": "trinary",
        "free_thresh": 0.196,
        "occupied_thresh": 0.65,
    }
    site = build_site(scenario)
    assert site.grid.area(site.free) == pytest.approx(20 * 16)


@pytest.mark.parametrize("taken", ["site.yaml", "site_map.yaml"])
def test_it_writes_both_files_or_neither(tmp_path, taken):
    write_map(tmp_path, ROOM)
    (tmp_path / taken).write_text("mine")
    before = contents(tmp_path)
    said = epc("init", tmp_path / "map.pgm", "--resolution", 0.1, "--out", tmp_path / "site.yaml")
    assert_refused(said, taken, "exists already")
    assert contents(tmp_path) == before
