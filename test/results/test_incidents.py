"""Incidents, from beacons that are written down here."""

import csv
import gc
import tracemalloc

import numpy as np
import pytest

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.ground_truth import PERSON, WALL, Contact
from epc_coverage.results.incidents.causes import diagnoses
from epc_coverage.results.incidents.detector import IncidentDetector
from epc_coverage.results.incidents.incident import CODES, Incident
from epc_coverage.results.incidents.table import IncidentTable, read_incidents
from epc_coverage.robot.messages import CAUSES, DEAD, Beacon, Status

NAMES, STEP = ["a", "b"], 0.25
WORKS, WAY = Status("driving"), np.zeros((8, 2))


def says(state, cause="", **others):
    return Status(state, cause=cause, **others)


def away(state, cause=""):
    return Status(state, ahead=WAY, on_duty=False, cause=cause)


@pytest.fixture
def play(tmp_path):
    def play(first, second=((np.inf, WORKS),), contacts=lambda _: []):
        """Each robot has a list of seconds and what it says meanwhile; None is no beacon."""
        table = IncidentTable(path := tmp_path / "incidents.csv")
        detector = IncidentDetector(NAMES, table.on_change)
        for now in np.arange(0, sum(seconds for seconds, _ in first), STEP).tolist():
            truth = [
                Beacon(n, 1e9, Pose(now, n, 0), at(s, now)) for n, s in enumerate((first, second))
            ]
            for beacon in truth:
                if beacon.status:
                    detector.on_beacon(beacon, now)
            detector.on_contacts(contacts(now), truth, now)
            detector.advance(now)
            if now % 5 == 0:
                table.flush()
        detector.finish()
        table.flush()
        return list(read_incidents(path))

    return play


def at(script, now):
    ends = np.cumsum([seconds for seconds, _ in script])
    return script[np.searchsorted(ends, now, side="right")][1]


@pytest.mark.parametrize(
    ("status", "seconds", "code", "words"),
    [
        (says("stuck", "wedged"), 1, "stuck", "wheels turn"),
        (says("stuck", "in_keepout"), 1, "stuck", "keep-out"),
        (says("lost", "scan_mismatch"), 1, "lost", "2D Pose Estimate"),
        (says("lost", "silent_lidar"), 1, "lost", "lidar has fallen silent"),
        (says("lost"), 1, "lost", "fallen silent"),
        (says("driving", "bumped"), 1, "bumped", "bumper"),
        (away("homing", "cliff"), 1, "cliff", "epc forget SCENARIO"),
        (DEAD, 20, "silent", "failed"),
        (DEAD._replace(cause="flat"), 20, "flat", "battery"),
        (says("giving_way", "no_headway"), 1, "blocked", "no headway"),
        (says("blocked", "person"), 11, "blocked", "a person"),
        (says("homing", on_duty=False), 11, "blocked", "no way home"),
        (away("docking", "cannot_dock"), 1, "cannot_dock", "dock has power"),
    ],
)
def test_an_episode_is_one_row_from_its_start_to_its_end(play, status, seconds, code, words):
    (row,) = play([(4, WORKS), (seconds, status), (6, WORKS)])
    assert row[:6] == (4, 4 + seconds, "a", code, 4, 0)
    assert words in row.text


@pytest.mark.parametrize(
    "script",
    [
        [(9, says("blocked", "person")), (1, WORKS), (9, says("blocked", "obstacle"))],
        [(30, says("giving_way", "person"))],
        [(1, says("lost", "silent_lidar")), (40, says("waiting")), (1, WORKS)],
        [(1, WORKS), (2, None), (1, WORKS)],
        [(10, None), (1, WORKS)],
        [(5, away("homing")), (5, away("docking")), (100, away("charging"))],
    ],
)
def test_ordinary_work_has_none(play, script):
    assert play(script) == []


def test_every_cause_has_words_and_a_cure():
    for cause in set(CAUSES[1:]) - {"off_hours", "no_free_dock"}:
        (diagnosis,) = diagnoses(says("driving", cause))
        assert diagnosis.code in CODES
        assert diagnosis.cure


def test_a_new_cause_or_a_flicker_is_the_same_episode(play):
    lifted, astray = says("lost", "lifted"), says("lost", "scan_mismatch")
    (row,) = play([(4, WORKS), (2, lifted), (1, WORKS), (1, lifted), (9, astray)])
    assert (row.time, row.end) == (4, None)
    assert "left the ground, and then its scans do not fit" in row.text


def test_tries_at_a_dock_are_one_episode_until_there_is_power(play):
    tries = [(5, away("docking", "cannot_dock")), (5, away("homing"))] * 3
    (row,) = play([*tries, (5, away("charging"))])
    assert (row.code, row.time, row.end) == ("cannot_dock", 0, 30)


def test_a_silence_dates_from_the_last_beacon_and_may_be_a_flat_battery(play):
    script = [(4, WORKS), (10, None), (6, says("driving", charge=0.01)), (10, None)]
    assert [row[:4] for row in play(script)] == [
        (3.75, 14, "a", "silent"),
        (19.75, None, "a", "flat"),
    ]


def test_a_robot_that_never_starts_has_no_place(play):
    assert [row[:6] for row in play([(20, None)])] == [(0, None, "a", "silent", None, None)]


@pytest.mark.parametrize(
    ("first", "second", "is_incident"),
    [
        (away("charging"), away("standby"), False),
        (says("stuck"), away("charging"), True),
        (says("waiting"), says("waiting"), True),
        (away("parked"), away("charging"), False),
        (says("paused"), says("paused"), False),
        (away("parked"), DEAD, False),
        (away("homing"), away("parked"), False),
        (away("charging"), WORKS, False),
    ],
)
def test_nobody_works_unless_somebody_asked_for_that(play, first, second, is_incident):
    rows = play([(200, first), (5, WORKS)], [(205, second)])
    idle = [(row.robot, row.x, row.end) for row in rows if row.code == "nobody_works"]
    assert idle == [("", None, 200)] * is_incident


def test_two_robots_that_touch_are_one_incident(play):
    def contacts(now):
        both = [Contact(1, "a", 0, 0), Contact(0, "b", 0, 0)] * (2 <= now < 4)
        return (
            both
            + [Contact(1, PERSON, 0, 0)] * (now == 3)
            + [Contact(1, WALL, 0, 0)] * (now in (3, 4, 9))
        )

    rows = play([(12, WORKS)], contacts=contacts)
    assert [(*row[:2], row.text.partition(".")[0]) for row in rows] == [
        (2, 4, "a touched b"),
        (3, 3.25, "b touched a person"),
        (3, 4.25, "b touched a wall or an obstacle"),
        (9, 9.25, "b touched a wall or an obstacle"),
    ]


def test_text_stays_text_and_a_torn_row_is_replaced(tmp_path):
    table = IncidentTable(path := tmp_path / "incidents.csv")
    first = Incident(1, None, "a", "stuck", -1.5, 2, '=1+1, "said"\nhe')
    table.on_change(None, first)
    table.flush()
    assert list(csv.reader(path.read_text().splitlines())) == [
        ["time", "end", "robot", "code", "x", "y", "text"],
        ["1.0", "", "a", "stuck", "-1.5", "2.0", '\'=1+1, "said" he'],
    ]
    with path.open("a") as file:
        file.write("2.0,,a,lo")
    (stored,) = read_incidents(path)
    table = IncidentTable(path)
    table.on_change(stored, stored._replace(end=3))
    table.on_change(None, first._replace(time=4))
    table.flush()
    assert [row[:2] for row in read_incidents(path)] == [(1, 3), (4, None)]


@pytest.mark.parametrize(
    "row", ["soon,,a,lost,1,1,x", "1,inf,a,lost,1,1,x", "1,,a", "1,,a,lost,1,,x"]
)
def test_a_damaged_row_is_named(tmp_path, row):
    (path := tmp_path / "incidents.csv").write_text(f"time,end,robot,code,x,y,text\n{row}\n")
    with pytest.raises(InputError, match="line 2"):
        list(read_incidents(path))


def test_memory_does_not_grow_behind_an_incident_that_never_ends(tmp_path):
    table = IncidentTable(tmp_path / "incidents.csv")
    detector, held = IncidentDetector(NAMES, table.on_change), []
    tracemalloc.start()
    for second in range(6000):
        status = WORKS if second % 4 else says("driving", "bumped")
        for robot, own in enumerate((says("stuck"), status)):
            detector.on_beacon(Beacon(robot, second, Pose(0, 0, 0), own), second)
        detector.advance(second)
        if second % 1000 == 0:
            table.flush()
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[1] < 30_000
