"""TUM files, and the CSV that ROS's tools print."""

import math

import numpy as np
import pytest
from support.recordings import (
    EPOCH,
    arc,
    assert_drove,
    drift,
    echo,
    odometry,
    plotjuggler,
    read,
    series,
    seven,
    tum,
    write_rows,
)

from epc_coverage.errors import InputError

ROWS = arc()
FIXES = [(t, *drift(t)) for t in ROWS[:, 0]]
TRANSFORM = "translation", "rotation"


def rostopic(rows, frame="map", has_stamps=True):
    fields = ["header.seq", "header.stamp", "header.frame_id"]
    fields += [name[1:].replace("/", ".") for name in series("/pose/pose", [])]
    stamps = [EPOCH * 10**9 + round(t * 1e9) for t in rows[:, 0]]
    # Stamps must win over a time of receipt that wavers.
    return [["%time", *(f"field.{name}" for name in fields)]] + [
        (stamp + has_stamps * n % 3 * 10**7, n, stamp * has_stamps, frame, *seven(*row[1:]))
        for n, (stamp, row) in enumerate(zip(stamps, rows, strict=True))
    ]


def rostopic_tf():
    """The header names one transform, and later messages have two."""
    fields = ["header.seq", "header.stamp", "header.frame_id", "child_frame_id"]
    fields += [name.replace("/", ".") for name in series("transform", [], TRANSFORM)]
    rows = [["%time", *(f"field.transforms0.{name}" for name in fields)]]
    for (t, *pose), (_, *fix) in zip(odometry(ROWS), FIXES, strict=True):
        stamp = EPOCH * 10**9 + round(t * 1e9)
        rows.append([stamp, 0, stamp, "/map", "/odom", *seven(*fix)])
        rows[-1] += [0, stamp, "/odom", "/base_link", *seven(*pose)]
    return rows


def echo_tf():
    fixes = echo(FIXES, "map", ["odom"], 0)
    moves = echo(odometry(ROWS), "odom", ["base_link"], 0)
    return [fixes[0], moves[0], *(a + b for a, b in zip(fixes[1:], moves[1:], strict=True))]


def yaw_only(name, size):
    columns = series("/tb1/amcl_pose/pose/pose", ROWS)
    columns = {key: value for key, value in columns.items() if "position" in key}
    columns[f"/tb1/amcl_pose/pose/pose/orientation/{name}"] = ROWS[:, [0, 3]] * (1, size)
    return plotjuggler(columns | {"/tb1/battery/percentage": [(t + 0.05, 80) for t in ROWS[:, 0]]})


EXPORTS = {
    "tum": [["# timestamp tx ty tz qx qy qz qw"], *([" ".join(map(str, r))] for r in tum(ROWS))],
    "tum, aligned": [["".join(f"{value:24.9f}" for value in row)] for row in tum(ROWS)],
    "tum, with commas": tum(ROWS),
    "tum, backwards": tum(ROWS[::-1]),
    "echo of a pose": echo(ROWS, covariances=0),
    "echo of amcl_pose": echo(ROWS),
    "echo of odometry": echo(ROWS, child=["base_link"], covariances=78),
    "echo, saved by pandas": [(float(s), float(ns), *rest) for s, ns, *rest in echo(ROWS)],
    "echo of tf": echo_tf(),
    "echo with notices": [
        ["WARNING: topic [/amcl_pose] does not appear to be published yet"],
        *echo(ROWS[:9]),
        ["A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---"],
        *echo(ROWS[9:]),
    ],
    "rostopic": rostopic(ROWS),
    "rostopic, without stamps": rostopic(ROWS, has_stamps=False),
    "rostopic, twice": rostopic(ROWS[:9]) + rostopic(ROWS[9:]),
    "rostopic, with units": [rostopic(ROWS)[0], ["ns,,ns,,m,m,m,,,,"], *rostopic(ROWS)[1:]],
    "rostopic of tf": rostopic_tf(),
    "plotjuggler": plotjuggler(
        series("/tb1/pose/pose", ROWS) | series("/tb1/odom/pose/pose", odometry(ROWS))
    ),
    "plotjuggler, with a yaw": yaw_only("yaw", 1),
    "plotjuggler, in degrees": yaw_only("yaw_deg", 180 / math.pi),
    "plotjuggler of tf": plotjuggler(
        series("/tf/map/tb1/odom", FIXES, TRANSFORM)
        | series("/tf/tb1/odom/tb1/base_link", odometry(ROWS), TRANSFORM)
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_the_poses_that_were_driven(tmp_path, name):
    found = read(write_rows(tmp_path / "run.txt", EXPORTS[name]))
    assert_drove(found, tb1=ROWS)
    assert found.origin.timestamp() == EPOCH


@pytest.mark.parametrize("name", ["tum", "echo of amcl_pose", "rostopic", "plotjuggler"])
def test_only_the_last_row_may_be_cut_short(tmp_path, name):
    path = write_rows(tmp_path / "run.txt", EXPORTS[name])
    text = path.read_text()
    path.write_text(cut := text[: text.rindex("\n", 0, -1) + 25])
    assert_drove(read(path), "middle of a row", tb1=ROWS[:-1])
    path.write_text(f"{cut}\n")
    with pytest.raises(InputError, match=f"line {len(EXPORTS[name])}: has"):
        read(path)


@pytest.mark.parametrize("rows", [tum(ROWS), echo(ROWS)], ids=["tum", "echo"])
def test_a_broken_first_row_is_no_title(tmp_path, rows):
    titles, path = [["Run 1 of 3"], ["# 1 2 3"]], tmp_path / "run.txt"
    whole = read(write_rows(path, [*titles, *rows])).warnings
    for broken in (rows[0][:-2], ["#VALUE!", *rows[0][1:]]):
        found = read(write_rows(path, [*titles, broken, *rows[1:]]))
        assert found.warnings == ["run.txt: line 3 is not a whole pose, and is left out.", *whole]
        assert found.tracks["tb1"][:, 1:3] == pytest.approx(ROWS[1:, 1:3])


@pytest.mark.parametrize("comments", ["# ", ""])
def test_a_table_as_numpy_saves_it(tmp_path, comments):
    np.savetxt(tmp_path / "run.txt", ROWS, "%12.8f", header="time x y yaw", comments=comments)
    assert_drove(read(tmp_path / "run.txt"), tb1=ROWS)


@pytest.mark.parametrize(
    "rows",
    [
        echo(ROWS, "odom", ["base_link"], 78),
        rostopic(ROWS, "odom"),
        plotjuggler(series("/odom/pose/pose", ROWS)),
    ],
    ids=["echo", "rostopic", "plotjuggler"],
)
def test_odometry_is_not_taken_for_the_map(tmp_path, rows):
    path = write_rows(tmp_path / "run.csv", rows)
    with pytest.raises(InputError, match=r"in the frame 'odom'.*--frame odom"):
        read(path)
    assert_drove(read(path, frame="odom"), tb1=ROWS)


def test_plotjuggler_holds_a_fleet_and_its_stamps(tmp_path):
    late = arc(1) + np.array([0.1, 0, 0, 0])
    columns = series("/a/amcl_pose/pose/pose", ROWS) | series("/b/pose/pose", late)
    for name, rows in ("a/amcl_pose", ROWS), ("b/pose", late):
        stamps = zip(rows[:, 0], EPOCH + ROWS[:, 0], strict=True)
        columns[f"/{name}/header/stamp"] = list(stamps)
    path = write_rows(tmp_path / "run.csv", plotjuggler(columns))
    assert_drove(read(path, robots=["a", "b"]), a=ROWS, b=arc(1))


def test_a_spreadsheets_error_is_no_comment(tmp_path):
    rows = [*echo(ROWS), ["# a note, 1"], ["#DIV/0!", *echo(ROWS)[0][1:]]]
    with pytest.raises(InputError, match="line 62: the stamp '#DIV/0!'"):
        read(write_rows(tmp_path / "run.csv", rows))


def test_an_echo_without_stamps_has_no_time(tmp_path):
    with pytest.raises(InputError, match="same stamp"):
        read(write_rows(tmp_path / "run.csv", [(0, 0, *row[2:]) for row in echo(ROWS)]))


def test_eight_other_columns_are_no_tum_file(tmp_path):
    with pytest.raises(InputError, match="no column has that name"):
        read(write_rows(tmp_path / "run.txt", np.arange(80).reshape(-1, 8), " "))


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (("monday_tb2.tum", "monday_tb1.tum"), ("tb2", "tb1")),
        (("机器人.tum", "tb12.tum"), ("机器人", "tb12")),
        (("tb2/poses.txt", "east/poses.txt"), ("tb2", "east")),
    ],
)
def test_a_file_for_each_robot(tmp_path, files, names):
    late = arc(1) + np.array([3, 0, 0, 0])
    for file, rows in zip(files, (ROWS, late), strict=True):
        (tmp_path / file).parent.mkdir(exist_ok=True)
        write_rows(tmp_path / file, tum(rows), " ")
    found = read(*(tmp_path / file for file in files), robots=("tb1", "tb2"))
    assert_drove(found, **dict(zip(names, (ROWS, late), strict=True)))


def test_files_that_follow_each_other_are_one_robot(tmp_path):
    paths = [write_rows(tmp_path / f"{n}.tum", tum(ROWS[n : n + 30]), " ") for n in (30, 0)]
    assert_drove(read(*paths), "taken as tb1's", tb1=ROWS)
    assert_drove(read(*paths, robot="Küche"), Küche=ROWS)


def test_files_by_different_clocks_are_refused(tmp_path):
    ours = write_rows(tmp_path / "tb1.tum", tum(ROWS), " ")
    theirs = write_rows(tmp_path / "tb2.csv", [["time,x,y,yaw"], *ROWS])
    with pytest.raises(InputError, match="by one clock"):
        read(ours, theirs)
