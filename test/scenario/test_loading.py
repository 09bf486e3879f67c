import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.floors import floor_plan, make_site, write_map, write_scenario

from epc_coverage.errors import InputError
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Event, Zone
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.building import build_site

ROOM = floor_plan(3, 2)
HEAD = "version: 1\nmap: map.yaml\n"
TYPED = HEAD + "margin: 0.1\nzones:\n  - name: café\n    polygon: [[0, 0], [1, 0], [1, 1]]\n"


def read(folder, content):
    write_map(folder, ROOM)
    (folder / "s.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_scenario(folder / "s.yaml")


def test_the_defaults_are_the_documented_ones(tmp_path):
    scenario = read(tmp_path, HEAD)
    assert (scenario.margin, scenario.step, scenario.target) == (0.05, 0.25, 100)
    assert (scenario.half_life, scenario.importance, scenario.gain) == (3600, 1, "pointwise")
    assert scenario.robots == tuple(
        RobotSpec(name, None, 0.177, 0.186, 0.35, 1.5, math.inf) for name in ("tb1", "tb2", "tb3")
    )
    assert scenario.robots[0].share == pytest.approx(0.35 * 0.186)
    assert read_scenario(tmp_path / "map.yaml").robots == scenario.robots


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90s", 90), ("15m", 900), ("1.5h", 5400), ("1d", 86400), ("6e2", 600), ("'2 h'", 7200)],
)
def test_times_take_units(tmp_path, text, seconds):
    assert read(tmp_path, f"{HEAD}every: {text}\n").every == seconds


@pytest.mark.parametrize(
    "content",
    [
        TYPED.encode("utf-8-sig"),
        TYPED.encode("utf-16"),
        TYPED.replace("\n", "\r\n"),
        TYPED.replace("    ", "\t").replace(": 0.1", ":\t0.1"),
        TYPED.replace("  ", "\t"),
        f"---\n{TYPED}robots:\n  - name: a\nevents:\n...\n",
        TYPED.replace("0.1", "1e-1"),
        TYPED.replace(" ", "\N{NO-BREAK SPACE}"),
        TYPED.replace("0.1", '"0.1"'),
        TYPED.replace("[0, 0], [1, 0]", "[−0,0],[1,0]"),
        TYPED.replace("map.yaml", ".\\map.yaml"),
        "# Büro\n".encode("latin-1") + TYPED.encode(),
        TYPED + "---\n",
    ],
    ids=[
        "bom",
        "utf-16",
        "crlf",
        "tabs of 4",
        "tabs of 2",
        "markers",
        "exponent",
        "no-break spaces",
        "quoted number",
        "no spaces",
        "backslash",
        "latin-1 comment",
        "empty second document",
    ],
)
def test_files_as_editors_save_them(tmp_path, content):
    scenario = read(tmp_path, content)
    assert (scenario.margin, scenario.zones[0].name) == (0.1, "café")


@pytest.mark.parametrize("name", ["会議室\u3000A", "آشپز\u200cخانه", "art 👨\u200d🎨"])
def test_a_zone_may_be_named_in_any_script(tmp_path, name):
    assert read(tmp_path, TYPED.replace("café", name)).zones[0].name == name


def test_robots_can_share_keys_and_have_names_that_look_like_values(tmp_path):
    robots = "robots:\n- &a {name: no, speed: 0.2}\n- {<<: *a, name: on, radius: 0.1}\n"
    assert read(tmp_path, HEAD + robots).robots == (
        RobotSpec("no", speed=0.2),
        RobotSpec("on", speed=0.2, radius=0.1),
    )


def test_a_footprint_sets_the_sweep_rate_and_the_share(tmp_path):
    ring = "[[0, -0.05], [0.1, -0.05], [0.1, 0.15], [0, 0.15], [0, -0.05]]"
    (robot,) = read(tmp_path, f"{HEAD}robots: [{{name: a, speed: 0.5, footprint: {ring}}}]").robots
    assert (robot.sweep_rate, robot.share) == pytest.approx((0.1, 0.05))


def test_a_resized_fleet_is_like_the_first_robot_and_has_unique_names(tmp_path):
    robots = "robots: [{name: tb3, speed: 0.2, start: [1, 1]}, {name: b, radius: 0.3}]"
    assert read(tmp_path, HEAD + robots).with_fleet_size(3).robots == (
        RobotSpec("tb3", (1, 1), speed=0.2),
        RobotSpec("b", speed=0.2),
        RobotSpec("tb4", speed=0.2),
    )


def test_a_smaller_fleet_drops_the_events_of_robots_that_left(tmp_path):
    events = "events: [{time: 1, fail: tb1}, {time: 2, fail: tb3}, {time: 3, recover: tb3}]"
    assert read(tmp_path, HEAD + events).with_fleet_size(2).events == (Event(1, fail="tb1"),)


def test_a_copy_stands_alone_and_gives_the_same_site(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    write_map(source, np.zeros((2, 2), bool), name="mask", cell=0.1, origin=(1, 1, 0))
    grey = np.random.default_rng(0).integers(256, size=ROOM.shape, dtype=np.uint8)
    Image.fromarray(grey).save(source / "dirt.png")
    corners = [[0, 0], [1, 0], [1, 1]]
    site = make_site(
        source,
        ROOM,
        keepout_mask="mask.yaml",
        decay={"bottom": 0.99, "top": 0.999},
        target={"image": "dirt.png", "black": 1e-5, "white": 9},
        zones=[{"name": "null", "polygon": corners, "keepout": False, "importance": 0, "every": 9}],
        lane_overlap=0.02,
        robots=[
            {"name": "a", "production": 3, "falloff": 0.1},
            {"name": "b", "capability": 2, "footprint": [[0, -0.1], [0.1, 0], [0, 0.1]]},
        ],
        events=[{"time": 0, "fail": "a"}],
    )
    copied = copy_scenario(site.scenario, tmp_path / "copy")
    shutil.rmtree(source)
    copy = build_site(read_scenario(copied))
    for key in ("robots", "zones", "events", "lane_overlap"):
        assert getattr(copy.scenario, key) == getattr(site.scenario, key)
    assert np.array_equal(copy.cells, site.cells)
    assert np.array_equal(copy.demand.workload, site.demand.workload)


def test_a_scenario_too_large_to_be_read_back_is_not_copied(tmp_path):
    name, scenario = "x" * 3000, read(tmp_path, HEAD)
    zones = tuple(Zone(f"{name}{n}", ((0, 0), (1, 0), (1, 1))) for n in range(340))
    with pytest.raises(InputError, match=r"s\.yaml: is past the limits"):
        copy_scenario(replace(scenario, zones=zones), tmp_path / "copy")


def test_paths_are_relative_to_the_scenario(tmp_path):
    (tmp_path / "sites").mkdir()
    path = write_scenario(tmp_path / "sites", write_map(tmp_path, ROOM), map="../map.yaml")
    assert read_scenario(path).map.samefile(tmp_path / "map.yaml")


@pytest.mark.parametrize("merge", ["<<: [*a, *b]", "<<: *a, <<: *b"])
def test_of_two_merges_the_first_wins(tmp_path, merge):
    bases = "- &a {name: a, speed: 0.2}\n- &b {name: b, speed: 0.3, radius: 0.1}\n"
    robots = read(tmp_path, f"{HEAD}robots:\n{bases}- {{name: c, {merge}}}\n").robots
    assert robots[2] == RobotSpec("c", speed=0.2, radius=0.1)


def test_an_anchor_may_be_named_again(tmp_path):
    robots = "robots: [{name: a, speed: &v 0.1}, {name: b, speed: &v 0.2}, {name: c, speed: *v}]"
    assert [robot.speed for robot in read(tmp_path, HEAD + robots).robots] == [0.1, 0.2, 0.2]


@pytest.mark.parametrize("name", ["1.10", "007", "1:30", "2031-03-04", "true", "<<", "="])
def test_a_name_that_looks_like_another_type_stays_as_typed(tmp_path, name):
    assert read(tmp_path, TYPED.replace("café", name)).zones[0].name == name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("null: 1", "null: unknown key"),
        ("[a]: 1", "line 3: has a key that is not a word"),
        ("robots: [{<<: 3, name: a}]", "line 3: .* Point '<<' at a mapping"),
        ("events: [{time: 1, fail: tb1, to: 0.5}]", r"events\[0\]\.to: goes with drain"),
        ("events: [{time: 1, fail: tb1, lasts: 5}]", r"events\[0\]\.lasts: .*'recover'"),
        ("events: [{time: 1, network: {cut_off: [tb9]}}]", r"network\.cut_off: no robot"),
    ],
)
def test_a_refusal_names_the_place(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, HEAD + text)
