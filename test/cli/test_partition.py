import numpy as np
import pytest
from PIL import Image
from support.cli import METHOD, contents, succeed
from support.floors import fleet_at, floor_plan, write_scenario
from support.shared import read_summary


def test_regions_are_drawn_as_the_map_is_and_each_piece_is_judged_alone(tmp_path):
    free = floor_plan(2, 5, walls=[(0, 3, 2, 3.1)])
    robots = fleet_at((1, 4), (1, 0.75), (1, 2.25), coverage_radius=0.4)
    robots[2]["capability"] = 3 * 0.4 * 0.35
    out = tmp_path / "out"
    succeed("partition", write_scenario(tmp_path, free, robots=robots), "--out", out, *METHOD)
    image, summary = Image.open(out / "regions.png"), read_summary(out)
    assert (image.mode, image.size) == ("L", (40, 100))
    assert np.asarray(image)[[10, 39, 50, 90], 20].tolist() == [1, 0, 3, 2]
    assert [robot["area_m2"] for robot in summary["robots"]] == pytest.approx([3.8, 3, 3], abs=0.11)
    assert summary["spread"] == pytest.approx((1 - 1 / 3) / (2 / 3), abs=0.06)
    assert summary["disconnected"] == 0
    assert "error" not in summary


def test_a_result_can_be_made_again_in_place_from_its_own_input(tmp_path):
    out = tmp_path / "out"
    succeed("partition", write_scenario(tmp_path, floor_plan(3, 2)), "--out", out, *METHOD)
    before = contents(out)
    succeed("partition", out / "input" / "scenario.yaml", "--out", out)
    assert contents(out) == before
