"""Going home in time, taking turns, and the operator's recall."""

import math

import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command, follower_of, step
from support.watch import Watch

from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.robot.behaviour.battery import BatteryEstimator, BatteryReading
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.scenario.robot_spec import Battery

pytestmark = pytest.mark.usefixtures("little_annealing")
SOUTH = -math.pi / 2


def docked(count, apart=0.6, **battery):
    """Robots that start on a row of docks along the bottom wall."""
    docks = [[0.5 + apart * n, 0.19, SOUTH] for n in range(count)]
    return [
        {"name": f"tb{n}", "start": d, "dock": d, "battery": battery} for n, d in enumerate(docks)
    ]


@pytest.mark.parametrize(
    ("percentage", "full", "charge"),
    [(80, 100, 0.8), (0.8, 100, 0.008), (0.8, 1, 0.8), (math.nan, 100, None), (104, 100, 1)],
)
def test_the_scale_of_a_reading_is_configured_not_guessed(percentage, full, charge):
    assert BatteryReading.of(percentage, False, Battery(full=full)).charge == pytest.approx(charge)


def test_the_drain_is_measured_and_one_dip_does_not_count():
    battery = BatteryEstimator(Battery(runtime=10_000))
    for now in range(401):
        battery.on_reading(now, BatteryReading(1 - 2e-4 * now - 0.1 * (now == 400), on_dock=False))
    assert battery.drain == pytest.approx(2e-4, rel=0.05)


def test_a_collapse_of_the_charge_is_forgotten_on_the_dock():
    battery = BatteryEstimator(Battery(runtime=10_000))
    for now in range(100):
        battery.on_reading(now, BatteryReading(0.9 if now < 50 else 0.2, on_dock=False))
    assert battery.drain > 0.005
    battery.on_reading(100, BatteryReading(0.2, on_dock=True))
    assert battery.drain == 1e-4


@pytest.mark.parametrize("drain", [1.3, 3])
def test_it_reaches_a_dock_30_m_away_although_it_drains_faster_than_nominal(tmp_path, drain):
    floor = floor_plan(32, 2, free=[(0, 0, 32, 0.8), (29, 0, 32, 2)])
    zones = [{"name": "far", "polygon": [[29, 0], [32, 0], [32, 2], [29, 2]], "importance": 1}]
    robot = {"dock": [0.19, 0.4, math.pi], "battery": {"runtime": 700 * drain, "drain": drain}}
    keys = {"robots": fleet_at((31, 1.5), **robot), "zones": zones, "importance": 0}
    watch = Watch(make_site(tmp_path, floor, **keys))
    assert watch.run(700, until=lambda: watch.states == ["charging"])
    assert watch.now > 300
    assert 0.02 < watch.fleet.world.batteries.charges[0] < 0.45


def test_a_robot_hands_over_charges_and_returns(tmp_path):
    events = [{"time": 30, "drain": "tb1", "to": 0.1}]
    robots = docked(3, runtime=3000, charge_time=100)
    watch = Watch(make_site(tmp_path, floor_plan(6, 4), robots=robots, events=events))
    assert watch.run(90, until=lambda: watch.states[1] == "charging")
    assert not watch.fleet.outcomes[1].region.mask.any()
    assert (watch.owners_per_cell() == 1).all()
    assert watch.run(140, until=lambda: watch.states[1] == "driving")
    assert watch.fleet.world.batteries.charges[1] > 0.96
    watch.run(10)
    assert (watch.owners_per_cell() == 1).all()


@pytest.mark.slow
def test_breaks_are_staggered_although_all_start_full(tmp_path):
    watch = Watch(
        make_site(tmp_path, floor_plan(5, 4), robots=docked(3, runtime=1500, charge_time=400))
    )
    away, rested = [], set()

    def note():
        away.append(sum(not beacon.status.on_duty for beacon in watch.truth))
        rested.update(n for n, state in enumerate(watch.states) if state == "charging")

    watch.run(2000, until=note)
    assert rested == {0, 1, 2}
    assert max(away) < 3
    assert away.count(2) < 0.03 * len(away)


def test_a_recalled_robot_stays_docked_through_charging_and_a_restart(tmp_path):
    events = [{"time": 150, "fail": "tb0"}, {"time": 155, "recover": "tb0"}]
    robots = docked(2, charge_time=60, start=0.7)
    watch = Watch(make_site(tmp_path, floor_plan(5, 4), robots=robots, events=events))
    watch.run(30)
    watch.command(0, "recall")
    assert watch.run(60, until=lambda: watch.states[0] == "parked")
    assert not watch.run(200, until=lambda: watch.states[0] not in ("parked", "failed", "waiting"))
    assert watch.fleet.world.batteries.charges[0] == 1
    watch.command(0, "resume")
    assert watch.run(15, until=lambda: watch.states[0] == "driving")


def test_a_recalled_robot_without_a_dock_goes_back_to_its_start(tmp_path):
    watch = Watch(make_site(tmp_path, floor_plan(5, 4), robots=fleet_at((1, 1, 2.0), (4, 3, 0))))
    watch.run(30)
    watch.command(0, "recall")
    assert watch.run(60, until=lambda: watch.states[0] == "parked")
    assert watch.truth[0].pose == pytest.approx((1, 1, 2.0), abs=0.03)


def test_a_battery_that_reads_full_for_a_second_does_not_end_the_break(tmp_path):
    site = make_site(tmp_path, floor_plan(3, 3), robots=docked(1))
    follower, pose, states = follower_of(site, 0), Pose(0.5, 0.19, SOUTH), {}
    for tick in range(800):
        now = tick / 4
        full = 10 <= now < 11 or now >= 100
        follower.on_battery(BatteryReading(1.0 if full else 0.05, on_dock=True), now)
        states[now] = step(follower, now, pose, [], None).status.state
    assert {state for now, state in states.items() if now < 125} == {"charging"}
    assert states[140] != "charging"


@pytest.mark.slow
def test_twenty_robots_leave_one_row_of_docks_and_return_to_it(tmp_path):
    watch = Watch(make_site(tmp_path, floor_plan(9, 7), robots=docked(20, apart=0.4)))
    left = set()

    def all_have_left():
        left.update(beacon.robot for beacon in watch.truth if beacon.pose.y > 0.5)
        return len(left) == 20

    assert watch.run(120, until=all_have_left)
    for robot in range(20):
        watch.command(robot, "recall")
    assert watch.run(400, until=lambda: set(watch.states) == {"parked"})


def seconds_on_break(site, charge, others=()):
    follower = follower_of(site, 0)
    follower.mission.charging.needs_charge = True
    for now in range(0, 1000, 2):
        follower.on_battery(BatteryReading(charge, on_dock=True), now)
        beacons = [Beacon(1, now, Pose(2, 2, 0), Status(state)) for state in others]
        if step(follower, now, site.scenario.robots[0].start_pose, beacons, None).status.on_duty:
            return now
    return math.inf


@pytest.mark.parametrize(
    ("charge", "others", "seconds"),
    [
        (0.96, ["driving"], 432),
        (None, ["driving"], 432),
        (0.2, ["driving"], math.inf),
        (0.7, ["paused"], 30),
        (0.7, ["lost"], 30),
        (0.7, [], 30),
    ],
)
def test_a_break_ends_short_of_full_on_an_old_battery_or_a_deserted_floor(
    tmp_path, charge, others, seconds
):
    site = make_site(tmp_path, floor_plan(3, 3), robots=docked(2, charge_time=200))
    assert seconds_on_break(site, charge, others) == seconds


def test_a_robot_that_parked_without_word_of_its_battery_docks_anew_if_it_has_no_power(tmp_path):
    site = make_site(tmp_path, floor_plan(3, 3), robots=docked(1))
    follower, pose, states = follower_of(site, 0), Pose(0.5, 1.1, SOUTH), []
    follower.mission.charging.needs_charge = True
    for tick in range(240):
        if tick > 160:
            follower.on_battery(BatteryReading(0.3, on_dock=False), tick / 4)
        velocity, status, _ = step(follower, tick / 4, pose, [], None)
        pose = pose.driven(velocity, 0.25)
        states.append(status.state)
    assert states[160] == "charging"
    assert "homing" in states[160:]


def test_a_recalled_robot_that_is_on_its_start_stays_there(tmp_path):
    follower = follower_of(make_site(tmp_path, floor_plan(3, 3), robots=fleet_at((2, 2, 0))), 0)
    command(follower, "recall")
    decisions = [step(follower, tick / 4, Pose(2.03, 2, 0), [], None) for tick in range(8)]
    assert {decision.velocity for decision in decisions} == {STILL}
    assert decisions[-1].status.state == "parked"


def test_a_long_pause_on_the_last_metre_does_not_fail_the_docking(tmp_path):
    watch = Watch(make_site(tmp_path, floor_plan(4, 3), robots=docked(1)))
    watch.run(20)
    watch.command(0, "recall")
    assert watch.run(60, until=lambda: watch.states == ["docking"])
    watch.command(0, "pause")
    watch.run(60)
    watch.command(0, "recall")
    assert not watch.run(20, until=lambda: watch.states == ["homing"])
    assert watch.states == ["parked"]
