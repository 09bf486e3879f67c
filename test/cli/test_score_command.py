import csv
import json
import random
import shutil
from datetime import datetime, timezone

import pytest
from support import recordings
from support.cli import METHOD, assert_refused, contents, epc, succeed
from support.floors import floor_plan, write_map, write_scenario
from support.shared import BY_OTHER_POINTS, needs_shared, read_summary, referee

from epc_coverage import open_result

FIGURES = "error", "visited", "on_time", "efficiency", "longest_gap_s", "duration_s"
EPOCH = 1_930_000_000


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("score")
    source = write_scenario(
        folder, floor_plan(3, 2), every=8, half_life=30, robots=[{"name": "tb1"}, {"name": "tb2"}]
    )
    succeed("simulate", source, "--out", folder / "out", "--duration", 20, *METHOD)
    return source, folder / "out"


def scored(*arguments):
    return json.loads(succeed("score", *arguments, "--json").out)


def saved(folder, text, encoding="utf-8"):
    (folder / "trajectories.csv").write_bytes(text.encode(encoding))
    return folder


@needs_shared
def test_it_agrees_with_the_referee_and_changes_nothing(run):
    before, found, verdict = contents(run[1]), scored(*run), referee(*run)
    assert contents(run[1]) == before
    shared = verdict.keys() & found.keys() - {"robots"}
    assert {"error", "on_time", "spread", "wall_clearance_m", "robot_clearance_m"} <= shared
    for key in shared - BY_OTHER_POINTS.keys():
        assert found[key] == pytest.approx(verdict[key], rel=1e-3, abs=1e-5), key
    assert found["warnings"] == read_summary(run[1])["warnings"]


@needs_shared
def test_its_figures_by_area_agree_with_the_referee(run, tmp_path):
    """On fine cells, since chance sways the few points of so small a room."""
    keys = {"every": 8, "half_life": 30, "robots": [{"name": "tb1"}, {"name": "tb2"}]}
    source = write_scenario(tmp_path, floor_plan(3, 2, cell=0.01), cell=0.01, **keys)
    saved(tmp_path, (run[1] / "trajectories.csv").read_text())
    found, verdict = scored(source, tmp_path), referee(source, tmp_path)
    for key, tolerance in BY_OTHER_POINTS.items():
        assert found[key] == pytest.approx(verdict[key], **tolerance), key


def retimed(change):
    return lambda rows: [rows[0], *([change(float(row[0])), *row[1:]] for row in rows[1:])]


FORMS = {
    "shuffled": lambda rows: [rows[0], *random.Random(0).sample(rows[1:], len(rows) - 1)],
    "doubled": lambda rows: rows + rows,
    "no state": lambda rows: [row[:6] for row in rows],
    "no covering": lambda rows: [row[:5] + row[6:] for row in rows],
    "no yaw": lambda rows: [row[:4] + row[5:] for row in rows],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "other names": lambda rows: [
        [row[0], row[1].replace("tb", "Küche #"), *row[2:]] for row in rows
    ],
    "epoch": retimed(lambda time: str(EPOCH + time)),
    "nanoseconds": retimed(lambda time: str(EPOCH * 10**9 + round(time * 1e9))),
    "dates": retimed(lambda time: datetime.fromtimestamp(EPOCH + time, timezone.utc).isoformat()),
}


@pytest.mark.parametrize("form", [*FORMS, "spreadsheet"])
def test_the_same_run_written_another_way_scores_the_same(run, tmp_path, form):
    rows = [line.split(",") for line in (run[1] / "trajectories.csv").read_text().splitlines()]
    if form == "spreadsheet":
        text = "\ufeffRun 1\r\n" + "\r\n".join(map(";".join, rows)).replace(".", ",") + "\r\n;;;"
    else:
        text = "\n".join(map(",".join, FORMS[form](rows)))
    found, summary = scored(run[0], saved(tmp_path, text)), read_summary(run[1])
    assert [found[key] for key in FIGURES] == pytest.approx([summary[key] for key in FIGURES], 1e-4)
    assert found["spread"] is None


def test_rows_seconds_apart_are_joined_but_a_gap_earns_nothing(tmp_path):
    source = write_map(tmp_path, floor_plan(8, 1))

    def visited(times, *flags):
        text = "time,robot,x,y\n" + "".join(f"{t},a,{0.5 + 0.3 * t},0.5\n" for t in times)
        return scored(source, saved(tmp_path, text), *flags)["visited"]

    dense, holed = visited([n / 4 for n in range(81)]), [0, 1.5, 4, 16, 18, 20]
    assert visited([0, 1.3, 4, 6, 9, 11, 14, 16, 18, 20]) == dense
    assert visited(holed) < 0.6 * dense
    assert visited(holed, "--max-gap", "12s") == dense


def test_a_localiser_that_is_sparse_on_lanes_and_dense_in_turns(tmp_path):
    source = write_map(tmp_path, floor_plan(4, 1))

    def visited(times, *flags):
        rows = [(t / 10, 0.5, 0.5) for t in range(-40, 0)] + [(t, 0.5 + t / 8, 0.5) for t in times]
        path = recordings.write_rows(tmp_path / "run.csv", [["time,x,y"], *rows])
        return scored(source, path, *flags)["visited"]

    assert visited(range(0, 21, 2)) == visited([n / 4 for n in range(81)])
    assert visited(range(0, 21, 2), "--max-gap", "1s") < 0.2 * visited(range(21))


def test_what_people_record_scores_as_the_table_of_its_poses(run, tmp_path):
    rows, write = recordings.arc(), recordings.write_rows
    table = [["time,robot,x,y,yaw"], *((t, "tb1", *pose) for t, *pose in rows)]
    expected = scored(run[0], write(tmp_path / "same.csv", table))
    columns = recordings.series("/tb1/amcl_pose/pose/pose", rows) | {"/battery": [(0.1, 80)]}
    bag = recordings.write_bag(tmp_path / "shift", recordings.poses("/tb1/amcl_pose", rows))
    for path in (
        write(tmp_path / "one.csv", [["time,x,y,yaw"], *rows]),
        write(tmp_path / "echo.csv", recordings.echo(rows)),
        write(tmp_path / "juggled.csv", recordings.plotjuggler(columns)),
        bag,
        bag / "shift.mcap",
    ):
        found = scored(run[0], path)
        assert [found[key] for key in FIGURES] == pytest.approx([expected[key] for key in FIGURES])
    assert 0.2 < expected["visited"] < 0.3
    assert (
        scored(run[0], bag, "--topic", "amcl_pose", "--robot", "tb2")["robots"][0]["name"] == "tb2"
    )
    assert_refused(epc("score", run[0], bag, "--frame", "world"), "in the frame 'map'")
    assert_refused(epc("score", run[0], bag, "--out", bag), "--out")
    assert_refused(epc("score", run[0], tmp_path), "is not one bag")


def test_names_stay_as_typed(run, tmp_path):
    names, out = ['=Küche, "<b>$1$"', "机器人", "Робот"], tmp_path / "out"
    with (tmp_path / "run.csv").open("w", encoding="utf-8", newline="") as file:
        rows = (
            (t, name, x, y) for n, name in enumerate(names) for t, x, y, _ in recordings.arc(n / 2)
        )
        csv.writer(file).writerows([("time", "robot", "x", "y"), *rows])
    found = scored(run[0], tmp_path / "run.csv", "--out", out)
    assert {robot["name"] for robot in found["robots"]} == set(names)
    written = contents(out)
    assert "机器人" in written["report.html"].decode()
    assert "<b>$1$" not in written["report.html"].decode()
    with (out / "trajectories.csv").open(encoding="utf-8", newline="") as file:
        assert {row["robot"] for row in csv.DictReader(file)} == {f"'{names[0]}", *names[1:]}
    succeed("report", out)
    assert contents(out) == written
    assert open_result(out).trajectories.keys() == set(names)


def test_the_floor_of_a_robot_without_rows_counts_as_not_covered(tmp_path):
    robots = [{"name": "east", "start": [3, 0.3]}, {"name": "west", "start": [1, 0.3]}]
    source = write_scenario(tmp_path, floor_plan(4.1, 0.55, walls=[(2, 0, 2.1, 1)]), robots=robots)
    text = "time,robot,x,y\n" + "".join(f"{t},west,{0.27 + 0.29 * t},0.275\n" for t in range(6))
    found = scored(source, saved(tmp_path, text), "--out", tmp_path / "out")
    assert found["visited"] == pytest.approx(0.5, abs=0.02)
    assert "There are no rows of east." in found["warnings"]
    succeed("report", tmp_path / "out")


@pytest.mark.parametrize("names", [["tb1"], ["hall", "Küche"], ["tb1", "tb2", "extra"]])
def test_another_fleet_is_judged_on_the_scenarios_floor_and_can_be_reported(tmp_path, names):
    robots = [{"name": "tb1", "namespace": "/"}, {"name": "tb2"}]
    zones = [{"name": "lab", "rect": [2, 0, 3, 2], "robots": ["tb2"]}]
    source = write_scenario(tmp_path, floor_plan(3, 2), robots=robots, zones=zones)
    rows = (f"{t},{name},1,{0.5 + n / 2}\n" for n, name in enumerate(names) for t in (0, 1))
    found = scored(
        source, saved(tmp_path, "time,robot,x,y\n" + "".join(rows)), "--out", tmp_path / "o"
    )
    checked = json.loads(succeed("check", source, "--json").out)
    assert found["coverable_m2"] == checked["coverable_m2"]
    assert (open_result(tmp_path / "o").field() >= 0).sum() * 0.05**2 == pytest.approx(
        checked["coverable_m2"]
    )


def test_contact_and_speed_are_warnings(run, tmp_path):
    rows = "0,tb1,0.1,1,0\n0,tb2,0.6,1,0\n0.25,tb1,0.1,1,3\n0.25,tb2,0.4,1,0\n"
    said = succeed("score", run[0], saved(tmp_path, "time,robot,x,y,yaw\n" + rows))
    for words in ("tb1 touches a wall", "tb1 touches tb2", "tb2 drives at up to 2.29", "tb1 turns"):
        assert words in said.err
    assert "tb2 touches a wall" not in said.err
    assert "error" in said.out


def test_poses_off_the_map_are_not_blamed_on_a_wall(run, tmp_path):
    said = succeed("score", run[0], saved(tmp_path, "time,x,y\n0,1,1\n1,1000,1\n2,1,-50\n"))
    assert "tb1 is off the map in 2 of its rows, first at 1 s, at [1000.00, 1.00]." in said.err
    assert "touches" not in said.err


def test_a_result_folder_is_written_only_elsewhere(run, tmp_path):
    theirs = shutil.copytree(run[1], tmp_path / "theirs")
    (theirs / "regions.png").unlink()
    before = contents(theirs)
    assert_refused(epc("score", run[0], theirs, "--out", theirs), "--out")
    succeed("score", run[0], theirs, "--out", tmp_path / "ours")
    assert contents(theirs) == before
    written = contents(tmp_path / "ours")
    succeed("report", tmp_path / "ours")
    assert contents(tmp_path / "ours") == written


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("time,robot,x\n0,a,1", "y: no column"),
        ("time,robot,x,y\n", "no rows"),
        ("time,robot,x,y\n0,a,1,1", "less than one step"),
        ("time,robot,x,y\n0,a,1,1\n1,a,nan,1", "line 3: x 'nan'"),
        ("time,robot,x,y\n#a note\n# a, b, c, d\n#VALUE!,a,1,1", "line 4: time '#VALUE!'"),
        ("time,robot,x,y\n0,a,1,1\n1,a,1,5,1", "line 3: has 5 values"),
        ("time,robot,x,y\n0,a,1,1\n0,a,2,1", "two places"),
        ("time,robot,x,y,covering\n0,a,1,1,maybe", "neither"),
        ("time,robot,x,y,state\n0,a,1,1,mopping", "mopping"),
    ],
)
def test_a_file_that_cannot_be_scored(run, tmp_path, text, words):
    assert_refused(epc("score", run[0], saved(tmp_path, text)), "trajectories.csv", words)
