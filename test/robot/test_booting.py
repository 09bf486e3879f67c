"""A robot that starts up on its dock, and one whose base does not say that it has power."""

import numpy as np
import pytest
from support.floors import floor_plan, make_site
from support.follower import command, follower_of, step

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.dock_contact import PresumedContact
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario.robot_spec import Dock

DOCK, AWAY = Pose(0.3, 1, 3.14), Pose(2, 1, 0)


def site_of(folder, autostart=True):
    robots = [{"name": "tb1", "dock": list(DOCK)}]
    return make_site(folder, floor_plan(4, 3), robots=robots, autostart=autostart)


def reading(on_dock, charge=1.0):
    return BatteryReading(charge=charge, on_dock=on_dock)


def starts_at(follower, pose=DOCK, has_power_from=0):
    for now in np.arange(0, 150, 0.25):
        follower.on_battery(reading(now >= has_power_from), now)
        if step(follower, now, pose).status.state != "paused":
            return now
    return None


@pytest.mark.parametrize(
    ("autostart", "pose", "has_power_from", "expected"),
    [
        (True, DOCK, 0, pytest.approx(10.5, abs=0.5)),
        (True, DOCK, 60, pytest.approx(70.5, abs=0.5)),
        (False, DOCK, 0, None),
        (True, DOCK, 125, None),
        (True, DOCK, np.inf, None),
        (True, AWAY, 0, None),
    ],
)
def test_it_goes_to_work_only_if_allowed_and_soon_on_its_dock(
    tmp_path, autostart, pose, has_power_from, expected
):
    follower = follower_of(site_of(tmp_path, autostart), start_paused=True)
    assert starts_at(follower, pose, has_power_from) == expected


@pytest.mark.parametrize(("order", "starts"), [(None, True), ("resume", True), ("pause", False)])
def test_an_operators_pause_outlasts_a_reboot_but_that_of_a_launch_does_not(
    tmp_path, order, starts
):
    site, disk = site_of(tmp_path), {}

    def boot(launch):
        runtime = Runtime(checkpoints=CheckpointStore(launch_id=launch, memory=disk))
        return follower_of(site, runtime=runtime, start_paused=True)

    first = boot("first")
    step(first, 0.0, DOCK)
    assert not order or command(first, order, at=1.0).obeyed
    assert (starts_at(boot("second")) is not None) == starts


def test_power_is_presumed_from_docking_until_the_robot_moves_or_drains():
    contact = PresumedContact([Dock("home", DOCK)])

    def has_power(pose, charge=0.5):
        contact.on_pose(pose)
        return contact.completed(reading(False, charge)).on_dock

    assert [has_power(pose) for pose in (DOCK, AWAY, DOCK)] == [True, False, False]
    contact.on_docked()
    assert [has_power(DOCK, charge) for charge in (0.3, 0.4, 0.37, 0.34)] == [*[True] * 3, False]
