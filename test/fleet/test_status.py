import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.regions import split

from epc_coverage.errors import MalformedMessageError
from epc_coverage.fleet.recent_incidents import incidents_from_packet, incidents_to_packet
from epc_coverage.fleet.status import FleetView
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.messages import (
    DEAD,
    DOCKING,
    DRIVING,
    HOMING,
    LOST,
    STRAYED,
    Beacon,
    Status,
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, robots = tmp_path_factory.mktemp("site"), fleet_at((1, 1), (3, 1))
    return make_site(folder, floor_plan(4, 2), robots=robots, law="voronoi")


def hear(view, status, until, clock_ahead=0.0):
    for now in np.arange(0, until, 0.25):
        view.on_beacon(Beacon(0, 1e9 + now + clock_ahead, Pose(1, 1, 0), status), now, 1e9 + now)


@pytest.mark.parametrize(
    ("status", "seconds", "clock_ahead", "codes"),
    [
        (Status(DRIVING, charge=0.5), 5, 1, []),
        (Status(DRIVING, charge=0.02), 5, 0, ["battery_low"]),
        (Status(DRIVING), 5, -3600, ["clock_off"]),
        (Status(STRAYED), 5, 0, ["strayed"]),
        (Status(LOST), 5, 0, ["lost"]),
        (Status(HOMING, ahead=np.zeros((8, 2))), 5, 0, []),
        (Status(HOMING), 1, 0, []),
        (Status(HOMING), 5, 0, ["no_way_home"]),
        (Status(), 100, 0, []),
        (Status(), 125, 0, ["idle"]),
        (DEAD, 1, 0, ["failed"]),
    ],
)
def test_troubles(site, status, seconds, clock_ahead, codes):
    view = FleetView(site, 0)
    hear(view, status, seconds, clock_ahead)
    assert [trouble.code for trouble in view.condition(0, seconds).troubles] == codes


def test_a_fourth_try_at_the_dock_is_an_error_until_there_is_power(site):
    view, codes = FleetView(site, 0), []
    for state in [HOMING, DOCKING] * 4 + ["charging"]:
        hear(view, Status(state, on_duty=False), 1)
        codes.append([trouble.code for trouble in view.condition(0, 1).troubles])
    assert codes == [[]] * 7 + [["cannot_dock"], []]


def test_a_silent_robot_keeps_its_floor_and_obstacles_until_the_others_take_over(site):
    view = FleetView(site, 0)
    view.on_outcome(0, split(site)[0])
    view.on_obstacles(0, np.array([20 * 80 + 30]))
    hear(view, Status(DRIVING, charge=0.5), 1)
    heard, silent, gone = (view.condition(0, now) for now in (2, 10, 20))
    assert [each.state for each in (heard, silent, gone)] == ["driving", "silent", "silent"]
    assert heard.area_m2 == pytest.approx(site.grid.area(site.coverable) / 2, rel=0.05)
    assert heard.obstacles == [pytest.approx({"x": 1.525, "y": 1.025, "size_m": 0}, abs=0.01)]
    assert (silent.area_m2, silent.obstacles) == (heard.area_m2, heard.obstacles)
    assert (gone.area_m2, gone.obstacles, gone.charge, gone.pose) == (0, [], 0.5, (1, 1, 0))
    assert not view.outcomes(20)[0].region.mask.any()
    assert view.condition(1, 2)[1:6] == ("silent", None, None, None, None)


@pytest.mark.parametrize(
    ("state", "cause", "code", "words", "needs_person"),
    [
        ("lost", "scan_mismatch", "lost", "do not fit the map", True),
        ("lost", "silent_lidar", "lost", "its lidar", True),
        ("stuck", "wedged", "stuck", "wheels turn", True),
        ("failed", "flat", "failed", "battery is empty", True),
        ("docking", "cannot_dock", "cannot_dock", "its dock", True),
        ("blocked", "no_headway", "blocked", "no headway", True),
        ("blocked", "person", "blocked", "a person", False),
        ("driving", "cliff", "cliff", "no floor", False),
    ],
)
def test_a_cause_is_put_in_words(site, state, cause, code, words, needs_person):
    view = FleetView(site, 0)
    hear(view, Status(state, cause=cause), 1)
    robot = view.condition(0, 1)
    (trouble,) = robot.troubles
    assert (robot.cause, trouble.code, robot.needs_person) == (cause, code, needs_person)
    assert words in trouble.text
    assert trouble.cure


def test_the_open_incidents_and_the_last_ten_are_told(site):
    view = FleetView(site, 0)
    for now in range(101):
        bumping = Status(DRIVING, cause="" if now % 5 != 1 else "bumped")
        for robot, status in enumerate((Status("stuck"), bumping)):
            view.on_beacon(Beacon(robot, now, Pose(1, 1, 0), status), now, now)
    told = incidents_from_packet(incidents_to_packet(view.incidents(100)))
    assert [(each.code, each.age_s, each.lasted_s) for each in told] == [
        ("stuck", 100, None),
        *(("bumped", age, 1) for age in range(49, 0, -5)),
    ]
    with pytest.raises(MalformedMessageError):
        incidents_from_packet({"incidents": b"[[1]]"})
