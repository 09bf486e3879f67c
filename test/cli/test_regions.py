"""`--regions`, which fixes the partition."""

import shutil

import numpy as np
import pytest
from PIL import Image
from support.cli import assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.shared import read_summary

from epc_coverage.sim.fleet import Fleet

FLOOR = floor_plan(4, 3)
ROBOTS = fleet_at((3.5, 0.5), (2, 1.5), (0.5, 2.5))
# Unequal, and not symmetric in either direction.
OWNERS = np.full(FLOOR.shape, 3, np.uint8)
OWNERS[:, :45], OWNERS[:40, :20] = 2, 1


def paint(folder, owners):
    Image.fromarray(owners[::-1]).save(folder / "drawn.png")
    return folder / "drawn.png"


@pytest.mark.parametrize("transport", [(), ("--ros",)], ids=["plain", "ros"])
def test_the_run_keeps_them_and_its_folder_stands_alone(tmp_path, transport):
    if transport:
        pytest.importorskip("rclpy")
    (source := tmp_path / "source").mkdir()
    scenario = write_scenario(source, FLOOR, robots=ROBOTS[:2], planner="bellman-ford")
    owners, out = np.minimum(OWNERS, 2), tmp_path / "out"
    flags = "--regions", paint(source, owners), "--duration", "5", *transport
    succeed("simulate", scenario, "--out", out, *flags)
    found = np.asarray(Image.open(out / "regions.png"))[::-1]
    assert np.array_equal(found[5:-5, 5:-5], owners[5:-5, 5:-5])
    assert read_summary(out)["law"] == "fixed"
    assert all(robot["distance_m"] > 0 for robot in read_summary(out)["robots"])
    shutil.rmtree(source)
    succeed("partition", out / "input" / "scenario.yaml", "--out", tmp_path / "again")
    assert (tmp_path / "again/regions.png").read_bytes() == (out / "regions.png").read_bytes()


def test_a_failed_robots_floor_is_lent_and_given_back(tmp_path):
    events = [{"time": 2, "fail": "tb2"}, {"time": 20, "recover": "tb2"}]
    keys = {"regions": str(paint(tmp_path, OWNERS)), "planner": "bellman-ford", "events": events}
    site = make_site(tmp_path, FLOOR, robots=ROBOTS, **keys)
    fleet = Fleet(site)

    def owners_after(seconds):
        for _ in range(4 * seconds):
            fleet.tick()
        held = enumerate(fleet.outcomes, 1)
        return sum(place * o.region.on_map(FLOOR.shape) for place, o in held if o)

    lent, kept = owners_after(19), site.floor & (OWNERS != 2)
    assert np.array_equal(lent[kept], OWNERS[kept])
    assert set(lent[site.floor & ~kept]) == {1, 3}
    assert (lent[20, 21], lent[20, 43]) == (1, 3)
    assert np.array_equal(owners_after(10), OWNERS * site.floor)


@pytest.mark.parametrize(
    ("owners", "words"),
    [
        (OWNERS[1:], ["80 x 59", "80 x 60"]),
        (OWNERS + 1, ["robot 4", "has 3", "--robots"]),
        (OWNERS - 1, ["to no robot", "as at ["]),
    ],
)
def test_an_image_that_does_not_fit_is_refused(tmp_path, owners, words):
    scenario, image = write_scenario(tmp_path, FLOOR, robots=ROBOTS), paint(tmp_path, owners)
    assert_refused(epc("simulate", scenario, "--regions", image, "--out", tmp_path / "o"), *words)


def test_other_mistakes_are_told(tmp_path):
    image, parted = paint(tmp_path, OWNERS), floor_plan(4, 3, walls=[(2.8, 0, 2.9, 3)])

    def check(floor, *flags, **keys):
        return epc("check", write_scenario(tmp_path, floor, robots=ROBOTS, **keys), *flags)

    assert_refused(check(FLOOR, "--regions", tmp_path / "none.png"), "--regions", "no file")
    assert_refused(check(FLOOR, "--regions", tmp_path / "map.yaml"), "not a readable image")
    assert_refused(check(FLOOR, "--regions", image, "--law", "voronoi"), "--law")
    assert_refused(check(FLOOR, regions=image.name, law="voronoi"), "together with a law")
    assert_refused(check(FLOOR, law="fixed"), "law", "unknown")
    assert_refused(check(parted, "--regions", image), "tb1 floor that it may not be able")
    assert "tb4 no floor" in check(FLOOR, "--regions", image, "--robots", 4).err
    assert check(FLOOR, "--law", "voronoi", "--robots", 2, regions=image.name).status == 0


def test_robots_with_other_regions_do_not_work_together(tmp_path):
    sites = [
        make_site(tmp_path, FLOOR, robots=ROBOTS, regions=str(paint(tmp_path, owners)))
        for owners in (OWNERS, OWNERS[::-1])
    ]
    assert sites[0].fingerprint != sites[1].fingerprint


def test_a_plot_does_not_replace_the_regions_and_a_score_needs_no_rows_of_each_owner(tmp_path):
    keys = {"robots": [{"name": "a"}, {"name": "b"}]}
    succeed(
        "partition", write_scenario(tmp_path, floor_plan(3, 2), **keys), "--out", tmp_path / "p"
    )
    image = tmp_path / "p" / "regions.png"
    scenario = write_scenario(tmp_path, floor_plan(3, 2), regions=str(image), **keys)
    assert_refused(epc("check", scenario, "--plot", image), "part of the input")
    (tmp_path / "trajectories.csv").write_text("time,robot,x,y\n0,a,1,1\n1,a,1.2,1\n")
    assert "no rows of b" in succeed("score", scenario, tmp_path).err
