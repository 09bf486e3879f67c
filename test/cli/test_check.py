import json
import shutil

import pytest
from PIL import Image
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import fleet_at, floor_plan, write_map, write_scenario

TWO_ROOMS = floor_plan(5, 2, walls=[(3, 0, 3.1, 2)])


def checked(*arguments):
    return json.loads(succeed("check", *arguments, "--json").out)


def test_json_is_one_object_and_warnings_go_to_stderr(tmp_path):
    source = write_scenario(tmp_path, TWO_ROOMS, robots=[{"name": "a", "coverage_radius": 0.4}])
    said = succeed("check", source, "--json")
    found = json.loads(said.out)
    areas = [found[f"{name}_m2"] for name in ("free", "floor", "coverable", "unreachable")]
    assert areas == pytest.approx([9.8, 2.5 * 1.5, 6, 3.8])
    assert said.err == f"epc: warning: {found['warnings'][0]}\n"
    (other_room,) = found["cut_off"]
    assert other_room["drivable_m2"] == pytest.approx(1.4 * 1.5)
    assert (other_room["x"], other_room["y"]) == pytest.approx((4.05, 1), abs=0.1)


def test_in_words_it_names_areas_zones_and_robots(tmp_path):
    zones = [{"name": "{desk}", "polygon": [[1, 0.5], [2, 0.5], [2, 1], [1, 1]]}]
    out = succeed(
        "check", write_scenario(tmp_path, TWO_ROOMS, zones=zones, robots=fleet_at((1, 1)))
    )
    for words in ("9.80 m²", "{desk}: 0.50 m²", "tb1 at [1.00, 1.00]", "cut off    2.10 m²"):
        assert words in out.out


def test_flags_override_the_scenario(tmp_path):
    source = write_scenario(tmp_path, TWO_ROOMS, law="weights", robots=fleet_at((1, 1), speed=0.2))
    found = checked(source, "--robots", 2, "--law", "voronoi", "--duration", "1.5m")
    assert (found["law"], found["duration_s"]) == ("voronoi", 90)
    assert [(r["name"], r["speed"]) for r in found["robots"]] == [("tb1", 0.2), ("tb2", 0.2)]
    assert found["robots"][0]["start"] == [1, 1, 0]


def test_a_run_lasts_four_laps_and_at_least_three_deadlines(tmp_path):
    found = checked(write_map(tmp_path, TWO_ROOMS))
    laps = 4 * found["coverable_m2"] / (3 * 2 * 0.186 * 0.35)
    assert laps <= found["duration_s"] < laps + 0.25
    assert checked(write_scenario(tmp_path, TWO_ROOMS, every="1h"))["duration_s"] == 3 * 3600


def test_it_describes_tools_and_lanes(tmp_path):
    wedge = [[0, -0.15], [0.1, 0], [0, 0.15]]
    robots = [{"name": "a", "footprint": wedge}, {"name": "b", "falloff": 0.5, "production": 1e4}]
    source = write_scenario(tmp_path, TWO_ROOMS, lane_overlap=0.05, robots=robots)
    found = checked(source)
    brush, lamp = found["robots"]
    assert (found["lane_overlap"], brush["footprint"], lamp["falloff"]) == (0.05, wedge, 0.5)
    assert (brush["swath_m"], brush["lane_spacing_m"]) == pytest.approx((0.3, 0.25))
    assert "footprint 0.3 m wide, lanes up to 0.25 m apart" in succeed("check", source).out


def test_it_says_where_a_door_is_too_narrow_and_by_how_much(tmp_path):
    source = write_map(tmp_path, floor_plan(5, 2, walls=[(3, 0, 3.15, 1), (3, 1.45, 3.15, 2)]))
    found = checked(source)
    assert found["cut_off"][0]["gap"] == pytest.approx(
        {
            "x": 3.075,
            "y": 1.225,
            "width_m": 0.45,
            "needed_m": 0.55,
            "short_by_m": 0.1,
            "margin_m": 0.048,
        }
    )
    reasons = found["unreachable_m2_by_reason"]
    assert sum(reasons.values()) == pytest.approx(found["unreachable_m2"])
    assert reasons["narrow"] == pytest.approx(1.85 * 2, rel=0.03)
    words = succeed("check", source).out
    assert "gap of 0.45 m at [3.08, 1.23] that is 0.10 m too narrow; margin 0.048 opens" in words


def test_a_plot_keeps_names_as_text_and_json_as_one_object(tmp_path):
    zones = [{"name": r"$\oops$ 会議室", "polygon": [[1, 0.5], [2, 0.5], [2, 1]]}]
    source = write_scenario(tmp_path, TWO_ROOMS, zones=zones)
    plot = tmp_path / "new" / "plan.SVG"
    assert checked(source, "--plot", plot) == checked(source)
    assert zones[0]["name"] in plot.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("plot", "words"),
    [("plan.png", "part of the input"), ("plan.txt", ".png"), ("plan.png/a.png", "can write")],
)
def test_a_plot_that_must_not_or_cannot_be_written(tmp_path, plot, words):
    Image.fromarray(TWO_ROOMS).save(tmp_path / "plan.png")
    before = contents(tmp_path)
    said = epc("check", tmp_path / "plan.png", "--resolution", 0.05, "--plot", tmp_path / plot)
    assert_refused(said, plot, "--plot", words)
    assert contents(tmp_path) == before


def test_a_bare_floor_plan_is_its_map_and_gives_a_folder_that_stands_alone(tmp_path):
    source, out = tmp_path / "my plans é", tmp_path / "out"
    source.mkdir()
    Image.fromarray(TWO_ROOMS[::-1]).save(source / "1st floor.png")
    plan = source / "1st floor.png", "--resolution", "5e-2", *METHOD
    expected = checked(write_map(source, TWO_ROOMS), *METHOD)
    assert checked(*plan) == expected
    succeed("partition", *plan, "--out", out)
    shutil.rmtree(source)
    assert checked(out / "input" / "scenario.yaml")["coverable_m2"] == expected["coverable_m2"]


def test_deadlines_are_judged_by_the_robots_that_each_piece_of_floor_has(tmp_path):
    floor = floor_plan(12, 3, walls=[(2, 0, 2.1, 3)])
    closet = {"name": "closet", "polygon": [[0, 0], [2, 0], [2, 3], [0, 3]], "every": 25}
    robots = [{"name": "a", "start": [1, 1]}, {"name": "b", "start": [5, 1]}, {"name": "c"}]
    scenario = write_scenario(tmp_path, floor, zones=[closet], robots=robots)
    found = json.loads(succeed("check", scenario, "--json").out)
    assert found["deadline_load"] > 1
    assert [warning[:27] for warning in found["warnings"]] == ["The deadlines cannot be met"]


def test_a_zone_with_its_corners_in_reading_order_gets_a_warning(tmp_path):
    stairs = {"name": "stairs", "keepout": True, "polygon": [[0, 0], [1, 0], [0, 1], [1, 1]]}
    said = succeed("check", write_scenario(tmp_path, floor_plan(4, 3), zones=[stairs]))
    assert "zone 'stairs' cross" in said.err
