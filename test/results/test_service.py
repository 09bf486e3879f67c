"""The proof of service: zones by days, each time judged by the rules then in force."""

import csv
from datetime import datetime, timezone

import numpy as np
import pytest
from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.wing import BACK, NARROW, WIDE, WING

from benchmarks.rigs.random_rules import saved_anew
from epc_coverage import open_result
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.folder import read_summary
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.scoring.trespass import Trespasses
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.robot.orders import Order, Orders

HOUR, SPOT = 3600, Pose(1.02, 1.02, 0)
NOON = datetime(2031, 3, 7, 12, tzinfo=timezone.utc).timestamp()


def site_with(folder, zone, **keys):
    folder.mkdir(exist_ok=True)
    zones = [{"name": "=bed", "point": list(SPOT[:2])} | zone]
    keys = {"timezone": "UTC", "robots": fleet_at((2, 1)), "zones": zones} | keys
    return make_site(folder, floor_plan(3, 2), **keys)


def visit(time):
    return [Beacon(0, at, SPOT, Status("driving")) for at in (time - 0.25, time)]


def rows_of(site, visits, end):
    score = Score(site, end)
    for time in visits:
        for beacon in visit(time):
            score.add(beacon)
    score.finish()
    return score.service.rows()


def table(folder):
    with (folder / "service.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("seed", range(3))
def test_each_day_agrees_with_counting_its_open_minutes(tmp_path, seed):
    random = np.random.default_rng(seed)
    closes, opens = np.sort(random.choice(3 * 1440, 2, replace=False)).tolist()
    events = [{"time": 60 * closes, "close": "=bed"}, {"time": 60 * opens, "open": "=bed"}]
    zone = {"every": "90m", "hours": "20:00-09:00"}
    site = site_with(
        tmp_path, zone, hours=["Mon,Wed 06:00-23:00", "Tue 00:00-24:00"], events=events
    )
    visits, age, days = set(random.choice(np.arange(1, 3 * 1440), 50).tolist()), 0, []
    for day in range(3):
        ages = []
        for minute in range(1440):
            now, in_hours = 1440 * day + minute, day == 1 or 360 <= minute < 1380
            age = 0 if now in visits else age
            if in_hours and not 540 <= minute < 1200 and not closes <= now < opens:
                ages.append(age := age + 1)
        days.append(ages)
    for row, ages in zip(
        rows_of(site, sorted(60.0 * v for v in visits), 72 * HOUR), days, strict=True
    ):
        assert row.open_s == 60 * len(ages)
        if ages:
            assert row.on_time == pytest.approx(np.mean(np.array(ages) <= 90), abs=1e-3)
            assert row.longest_gap_s == pytest.approx(60 * max(ages))
            assert row.passed == (row.on_time >= 0.98)


def test_days_are_the_sites_own_and_may_have_23_hours(tmp_path):
    site = site_with(tmp_path, {"every": "1d"}, timezone="Europe/Madrid", start="2031-03-29T18:00")
    rows = rows_of(site, [1, 20 * HOUR], 30 * HOUR)
    assert [(row.date[5:], row.open_s / HOUR) for row in rows] == [
        ("03-29", 6),
        ("03-30", 23),
        ("03-31", 1),
    ]


@pytest.mark.parametrize(
    ("zone", "visits", "end", "passed"),
    [
        ({"every": "1h"}, [], 1800, None),
        ({"every": "1h"}, [], 2 * HOUR, False),
        ({"every": "1h"}, [60], 1800, True),
        ({}, [], 600, None),
        ({}, [], 2 * HOUR, False),
        ({}, [60], 2 * HOUR, True),
    ],
)
def test_a_zone_passes_only_once_it_has_been_covered(tmp_path, zone, visits, end, passed):
    assert rows_of(site_with(tmp_path, zone), visits, end)[0].passed is passed


def test_a_live_recording_is_judged_whole_and_by_the_rules_of_each_time(tmp_path):
    lax, out = site_with(tmp_path / "lax", {"every": "2h"}), tmp_path / "out"
    strict = saved_anew(
        site_with(tmp_path / "strict", {"every": "30m"}), tmp_path, np.random.default_rng(0)
    )
    recording = LiveRecording(out, lax, 0, False, NOON)
    for hour in range(1, 37):
        for beacon in visit(hour * HOUR):
            recording.add(beacon, NOON + beacon.stamp)
        now = NOON + hour * HOUR
        if hour == 18:
            recording.apply(strict, now)
        if hour == 20:
            recording.close([None])
            recording = LiveRecording(out, strict, 0, False, now)
        if hour in (24, 30):
            kind = "close" if hour == 24 else "open"
            recording.on_orders(Orders((Order(now, kind, kind, "=bed"),)), now)
    recording.close([None])
    recorded, said = table(out), succeed("report", out).out
    # On the second day: six hours by the lax rule, and twelve open ones that were half late.
    for rows in (recorded, table(out)):
        assert [(row["date"], row["zone"], row["passed"]) for row in rows] == [
            ("2031-03-07", "'=bed", "1"),
            ("2031-03-08", "'=bed", "0"),
        ]
        assert float(rows[1]["open_s"]) == pytest.approx(18 * HOUR)
        assert float(rows[1]["on_time"]) == pytest.approx(12 / 18, abs=1e-3)
    assert read_summary(out)["on_time"] == pytest.approx((17 + 6) / 30, abs=1e-3)
    assert "=bed was only 66.7% on time on 2031-03-08" in said
    page = (out / "report.html").read_text()
    assert "An edit changed the zone &#39;=bed&#39;; changed the site&#39;s map." in page
    assert (
        page.index("Zones by day") < page.index("An operator closed =bed.") < page.index("Replay")
    )
    assert open_result(out).field().shape == strict.grid.shape
    succeed("report", out, "--to", "10h")
    assert read_summary(next((out / "shifts").iterdir()))["service"]["passed"]


def test_a_room_behind_a_narrow_door_fails_in_the_headline_with_that_cause(tmp_path):
    keys = {"name": "North <clinic>", "zones": [BACK | {"every": "1h"}], "law": "voronoi"}
    for robot, verdict, passed in ((WIDE, "Failed", "0"), (NARROW, "Too soon to tell", "")):
        robots = [robot | {"start": [1, 1]}]
        source = write_scenario(tmp_path, WING, robots=robots, **keys)
        out = tmp_path / robot["name"]
        said = succeed(
            "simulate", source, "--duration", 5, "--out", out, "--planner", "bellman-ford"
        )
        assert said.out.startswith(verdict)
        assert table(out)[0]["passed"] == passed
    header = (tmp_path / "wide" / "report.html").read_text().partition("</header>")[0]
    assert "North &lt;clinic&gt;" in header
    assert "back could not be reached: it lies behind a gap of 0.60 m" in header
    assert table(tmp_path / "wide")[0]["on_time"] == "0.0"


@pytest.mark.parametrize(
    ("zone", "events", "inside_from", "count"),
    [
        ({"hours": "00:00-00:01"}, [], 30, 1),
        ({"hours": "00:00-00:01"}, [], 90, 1),
        ({"hours": "00:00-00:05"}, [], 30, 0),
        ({}, [{"time": 60, "close": "=bed"}], 30, 0),
        ({}, [{"time": 60, "close": "=bed"}], 90, 1),
    ],
)
def test_a_trespass_is_an_entry_or_a_stay_past_the_hours(
    tmp_path, zone, events, inside_from, count
):
    trespasses = Trespasses(site_with(tmp_path, zone, events=events))
    for time in range(120):
        trespasses.add(
            [Beacon(0, time, SPOT if time >= inside_from else Pose(2, 1, 0), Status("driving"))]
        )
    assert trespasses.count == count


def test_a_fleet_that_falls_silent_fails_also_after_the_recorder_restarts(tmp_path):
    site, out = site_with(tmp_path / "site", {"every": "1h"}), tmp_path / "out"
    recording = LiveRecording(out, site, 0, False, NOON)
    for beacon in visit(10):
        recording.add(beacon, NOON + beacon.stamp)
    for hour in range(1, 21):
        recording.advance(NOON + hour * HOUR)
    recording.close([None])
    recorded = table(out)
    LiveRecording(out, site, 0, False, NOON + 21 * HOUR).close([None])
    assert succeed("report", out).out.startswith("Failed: =bed was not served")
    for rows in (recorded, table(out)):
        assert [(row["open_s"], row["passed"]) for row in rows] == [
            ("43200.0", "0"),
            ("28800.0", "0"),
        ]


@pytest.mark.parametrize("hours", ["10:00-12:00", "01:00-01:01"])
def test_a_zone_that_robots_can_never_be_in_is_warned_of_and_fails(tmp_path, hours):
    site = site_with(tmp_path, {"every": "1h", "hours": hours}, hours="00:00-06:00")
    assert "its hours lie outside the site's, or are too short" in " ".join(site.warnings)
    assert [row.passed for row in rows_of(site, [], 600) if row.zone == "=bed"] == [False]


def test_a_closed_room_does_not_count_against_the_wing_round_it_and_is_named(tmp_path):
    zones = [
        {"name": "wing", "rect": [0, 0, 3, 1.2], "every": "10m"},
        {"name": "ward", "rect": [1.6, 0, 3, 1.2], "hours": "22:00-23:00"},
    ]
    keys = {"zones": zones, "robots": fleet_at((0.5, 0.6), coverage_radius=0.4), "timezone": "UTC"}
    source = write_scenario(tmp_path, floor_plan(3, 1.2), planner="bellman-ford", **keys)
    said = succeed("simulate", source, "--duration", 90, "--out", tmp_path / "out")
    assert said.out.startswith("Passed: wing was served as asked. Closed throughout: ward.")
    assert "Never visited" not in said.err
