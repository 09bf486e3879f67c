"""Bad input exits with 2, names the file, the key and the cure, and harms no earlier result."""

import os

import pytest
import yaml
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import fleet_at, floor_plan, write_map, write_scenario

from benchmarks.rigs.odd_files import PAST_THE_LIMITS, write_case

ROOM = floor_plan(3, 2, walls=[(2, 0, 2.2, 1)])
HEAD = "version: 1\nmap: map.yaml\n"
CORNERS = "polygon: [[0, 0], [1, 0], [1, 1]]"
TOOL = "robots: [{name: a, footprint: %s}]"


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    succeed("partition", write_map(folder, ROOM), "--out", folder / "out", *METHOD)
    return folder / "out"


@pytest.fixture
def refuse(tmp_path, earlier):
    write_map(tmp_path, ROOM)

    def check(source, *words, flags=(), commands=("partition", "simulate")):
        before = contents(earlier)
        for command in commands:
            assert_refused(epc(command, source, "--out", earlier, *flags), *words)
        assert contents(earlier) == before

    return check


@pytest.mark.parametrize(
    ("text", "key", "cure"),
    [
        ("half_lfe: 3", "half_lfe: unknown key", "Did you mean 'half_life'?"),
        ("xyzzy: 3", "xyzzy", "Use one of: version, map"),
        ("robots: [{name: a, raduis: 1}]", "robots[0].raduis", "'radius'?"),
        ("robots: [{name: a}, {name: b, radius: -1}]", "robots[1].radius", "0.001 to 20 m"),
        ("robots: [{name: a, radius: 17cm}]", "robots[0].radius", "without a unit"),
        ("robots: [{name: a, speed: nan}]", "robots[0].speed", "finite"),
        ("robots: [{name: a, speed: 1e-320}]", "robots[0].speed", "0.001 to 100"),
        ("robots: [{name: a, speed: 1}]", "step", "below 0.177"),
        ("robots: [{name: a, radius: 2}]", "radius", "resolution"),
        ("robots: [{name: a}, {name: a}]", "robots[1].name", "its own name"),
        ("robots: [{name: tb-1}]", "robots[0].name", "underscores"),
        ("robots: [{radius: 0.1}]", "robots[0].name", "Add 'name:'"),
        ("robots: [{name: a, start: [2.1, 0.5]}]", "robots[0].start: a", "nearest valid spot"),
        ("robots: [{name: a, start: [1e12, 0]}]", "robots[0].start: a", "nearest valid spot"),
        ("robots: [{name: a, start: [1]}]", "robots[0].start", "[x, y]"),
        ("robots: []", "robots", "1 to 200"),
        (TOOL % "[[0, 0], [0.3, 0.4], [0, 0.1]]", "robots[0].footprint", "coverage_radius: 0.5'"),
        (TOOL % "[[0, 0], [0, 0.1]]", "robots[0].footprint", "3 to 100 corners"),
        (TOOL % "[[0, 0], [0.05, 0.05], [0.1, 0.1]]", "robots[0].footprint", "some depth"),
        (TOOL % "[[0, 0], [0, 0], [0, 0]]", "robots[0].footprint", "some depth"),
        (TOOL % "[[0, 0], [0.1, 0.1], [0.1, 0], [0, 0.1]]", "robots[0].footprint", "in order"),
        ("robots: [{name: a, falloff: 0.1}]", "robots[0].falloff", "Add 'production'"),
        ("robots: [{name: a, falloff: 0}]", "robots[0].falloff", "above 0"),
        ("lane_overlap: -0.1", "lane_overlap", "0 or more"),
        ("lane_overlap: 0.372", "lane_overlap", "less than its width, 0.372"),
        ("lane_overlap: 0.2\n" + TOOL % "[[0, 0], [0.1, 0], [0, 0.1]]", "lane_overlap", "0.1 m"),
        ("robots: 3", "robots", "[{name: tb1}]"),
        ("robots: [tb1]", "robots[0]", "name"),
        ("margin: -0.1", "margin", "0 to 20 m"),
        ("margin: 0,1", "margin", "decimal point"),
        ("robots: [{name: a, start: [0.5, 1,5]}]", "line 3: 1,5", "decimal point"),
        ('keepout_mask: "C:\\Users\\mask.yaml"', "line 3", "single quotes"),
        ('keepout_mask: "D:\\robot\\a.yaml"', "line 3", "single quotes"),
        ("half_life: 1,5h", "half_life", "decimal point"),
        ("robots: [{name: a, radius: 0,2}]", "line 3: 0,2", "decimal point"),
        ("robots: [{name: a, start: [1,5, 1]}]", "line 3: 1,5", "decimal point"),
        ("robots: [{name: 01}]", "robots[0].name: '01' cannot be a ROS namespace", "'tb01'"),
        ("robots: [{name: a, coverage_radius: 1e9}]", "robots[0].coverage_radius", "to 20 m"),
        ('"a\\e[2J\\nb": 1', "a\\x1b[2J\\nb: unknown key", "Use one of"),
        ("gain:", "gain: an empty value", "pointwise, uniform"),
        ("---\nmargin: 1", "line 4: begins a second document", "Remove"),
        ("keepout_mask: small.pgm", "keepout_mask: small.pgm is an image", "map YAML"),
        ("margin:", "margin", "Write a number"),
        ("margin: 0.1\nmargin: 0.2", "line 4", "Keep one"),
        ("step: 0", "step", "0.001 to 60 s"),
        ("target: 0", "target", "above 0"),
        ("decay: 1", "decay", "below 1"),
        ("decay: 0.9\nhalf_life: 3", "decay", "Keep one"),
        ("half_life: 5 minutes", "half_life", "15m"),
        ("half_life: 1e-320", "half_life", "ordinary"),
        ("half_life: {bottom: 5}", "half_life.top", "Add 'top:'"),
        ("every: -1h", "every", "above 0"),
        ("importance: {bottom: 0, top: 2}", "importance.top", "0 to 1"),
        ("importance: 0", "importance", "Raise it"),
        ("target: {image: map.yaml, black: 1, white: 2}", "target.image", "PGM or PNG"),
        ("target: {image: small.pgm, black: 1, white: 2}", "target.image", "60 x 40"),
        ("keepout_mask: gone.yaml", "keepout_mask", "relative to the scenario"),
        ("grey_is_free: maybe", "grey_is_free", "true or false"),
        ("gain: unifrom", "gain", "'uniform'?"),
        ("law: vornoi", "law", "'voronoi'?"),
        ("planner: bellman", "planner", "'bellman-ford'?"),
        ("zones: [{name: z, polygon: [[0, 0], [1, 1]]}]", "zones[0].polygon", "3 corners"),
        ("zones: [{name: z, polygon: [0, 0, 1]}]", "zones[0].polygon[0]", "[x, y]"),
        (f"zones: [{{name: z, {CORNERS}}}, {{name: z, {CORNERS}}}]", "zones[1].name", "own name"),
        (f"zones: [{{name: z, {CORNERS}, decay: 0.5, half_life: 1}}]", "zones[0].decay", "Keep"),
        ("events: [{time: 1, fail: tb22}]", "events[0].fail", "'tb2'?"),
        (f'zones: [{{name: "a\\nb", {CORNERS}}}]', "zones[0].name", "Write a name"),
        ('keepout_mask: "a\\0"', "keepout_mask", "Write a name"),
        ("events: [{time: 1}]", "events[0]", "one of: fail, recover"),
        ("robots: [{name: a", "line 3", "brackets"),
        ("margin: !!python/tuple [1]", "line 3", "plain values"),
        ("zones: &z [*z]", "line 3", "aliases"),
    ],
)
def test_a_bad_scenario(tmp_path, refuse, text, key, cure):
    write_map(tmp_path, floor_plan(1, 1), name="small")
    (tmp_path / "site.yaml").write_text(HEAD + text)
    refuse(tmp_path / "site.yaml", tmp_path / "site.yaml", key, cure)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", ["Nav2 map YAML or a scenario"]),
        (b"- a\n- b\n", ["Nav2 map YAML or a scenario"]),
        (b"\x89PNG\r\n\x1a\n", ["is an image", "--resolution"]),
        (b"P5 1 1 255\n\x00", ["is an image", "--resolution"]),
        (b"%PDF-1.7\n\0", ["is not text", "PNG"]),
        (b"version: 1\nmap: b\xfcro.yaml", ["line 2", "Save the file as UTF-8"]),
        (b"```yaml\nversion: 1\n```", ["line 1", "backticks"]),
        (b"map: map.yaml", ["version", "Add 'version:'"]),
        (b"version: 1", ["map", "Add 'map:'"]),
        (b"version: 1\nmap: gone.yaml", ["map", "gone.yaml", "relative"]),
        (b"version: 2\nmap: map.yaml\nnew_key: 1", ["version", "upgrade"]),
    ],
)
def test_a_broken_file(tmp_path, refuse, content, words):
    (tmp_path / "site.yaml").write_bytes(content)
    refuse(tmp_path / "site.yaml", tmp_path / "site.yaml", *words)


@pytest.mark.parametrize("name", ["gone.yaml", ".", "map.pgm", "x" * 300])
def test_what_is_no_yaml_file(tmp_path, refuse, name):
    refuse(tmp_path / name, tmp_path / name)


@pytest.mark.parametrize(
    ("key", "value", "cure"),
    [
        ("image", "gone.pgm", "gone.pgm does not exist"),
        ("image", ".", "PGM or PNG"),
        ("resolution", 0, "metres per pixel"),
        ("origin", [0, 0], "[x, y, yaw]"),
        ("free_thresh", 25, "0 to 1"),
        ("mode", "trinery", "'trinary'?"),
    ],
)
@pytest.mark.parametrize("given", ["map.yaml", "site.yaml"])
def test_a_bad_map(tmp_path, refuse, given, key, value, cure):
    path = tmp_path / "map.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {key: value}))
    (tmp_path / "site.yaml").write_text(HEAD)
    refuse(tmp_path / given, f"{path}: {key}", cure)


@pytest.mark.parametrize(
    ("flag", "value", "cure"),
    [
        ("--robots", "0", "1 to 200"),
        ("--robots", "2.5", "whole number"),
        ("--robots", "many", "Write a number"),
        ("--seed", "-1", "from 0"),
        ("--duration", "0", "above 0"),
        ("--duration", "soon", "15m"),
        ("--duration", "1e9", "at most 366d"),
        ("--resolution", "0.05", "only for a bare image"),
        ("--resolution", "0,05", "decimal point"),
        ("--resolution", "50", "metres per pixel"),
        ("--law", "wieghts", "'weights'?"),
        ("--planner", "zzz", "bellman-ford"),
        ("--speedup", "0", "above 0"),
        ("--speedup", "2", "Add --ros"),
        ("--colour", "red", "unrecognized"),
    ],
)
def test_a_bad_flag(tmp_path, refuse, flag, value, cure):
    refuse(tmp_path / "map.yaml", flag, cure, flags=(flag, value), commands=["simulate"])


@pytest.mark.parametrize("name", PAST_THE_LIMITS)
def test_what_is_past_the_limits_or_lies(tmp_path, name):
    make, words = PAST_THE_LIMITS[name]
    assert_refused(epc("check", write_case(tmp_path, make())), tmp_path, words)


def test_a_default_run_of_over_a_year(tmp_path, refuse):
    source = write_scenario(tmp_path, ROOM, every="200d")
    refuse(source, "600 days", "Give --duration", commands=["simulate"])


def test_an_image_that_is_a_pipe(tmp_path, refuse):
    (tmp_path / "map.pgm").unlink()
    os.mkfifo(tmp_path / "map.pgm")
    refuse(tmp_path / "map.yaml", "map.pgm", "not a file")


def test_more_robots_than_fit(tmp_path, refuse):
    refuse(tmp_path / "map.yaml", "map.yaml: robots", "Use at most", flags=("--robots", 100))


@pytest.mark.parametrize("out", ["map.pgm", "map.pgm/below", "mine"])
def test_an_out_that_is_not_ours_to_write(tmp_path, out):
    source = write_map(tmp_path, ROOM)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "report.html").write_text("my thesis")
    before = contents(tmp_path)
    assert_refused(epc("partition", source, "--out", tmp_path / out, *METHOD), out, "--out", "Name")
    assert contents(tmp_path) == before


def test_bad_input_creates_no_folder(tmp_path):
    assert_refused(epc("simulate", tmp_path / "gone.yaml", "--out", tmp_path / "out"), "gone.yaml")
    assert not contents(tmp_path)


def test_more_docks_than_cells_of_floor(tmp_path, refuse):
    nook = floor_plan(1.5, 1.5, cell=0.5)
    robots = fleet_at((0.75, 0.45), (0.75, 1.05))
    scenario = write_scenario(tmp_path, nook, cell=0.5, margin=0.3, robots=robots)
    refuse(scenario, "scenario.yaml: robots", "Start at most 1")
