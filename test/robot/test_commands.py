"""An operator's commands: their order, and what is left of them after a restart."""

import itertools

import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command, follower_of, step

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.checkpoints import CheckpointStore

AWAY = Pose(3, 2, 0)


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, floor_plan(4, 3), robots=fleet_at((1, 1, 0)))


def localised(site, **keys):
    follower = follower_of(site, **keys)
    step(follower, 0.0, AWAY)
    return follower


@pytest.mark.parametrize("late", ["resume", "recall"])
def test_a_command_that_was_given_before_a_pause_does_not_undo_it(site, late):
    follower = localised(site)
    assert command(follower, "pause", at=5.0).obeyed
    refusal = command(follower, late, at=4.9)
    assert not refusal.obeyed
    assert "given before" in refusal.text
    assert step(follower, 0.2, AWAY).status.state == "paused"
    assert command(follower, late, at=5.1).obeyed
    assert command(follower, late, at=5.1).obeyed
    assert step(follower, 0.4, AWAY).status.state != "paused"


@pytest.mark.parametrize("given", [*itertools.product(["pause", "resume", "recall"], repeat=3)])
def test_in_whatever_order_they_arrive_the_robot_obeys_the_last_or_stands(site, given):
    expected = {"pause": "paused", "resume": "waiting", "recall": "homing"}[given[-1]]
    for arrivals in itertools.permutations(enumerate(given)):
        follower = localised(site)
        for at, name in arrivals:
            command(follower, name, at)
        after_the_last = [name for _, name in arrivals[arrivals.index((2, given[-1])) + 1 :]]
        state = step(follower, 0.2, AWAY).status.state
        assert state == ("paused" if "pause" in after_the_last else expected)


def test_a_restart_keeps_a_pause_and_lets_no_earlier_command_undo_it(site):
    runtime = Runtime(checkpoints=CheckpointStore(memory={}))
    command(localised(site, runtime=runtime), "pause", at=5.0)
    follower = localised(site, runtime=runtime, started_at=8.0)
    assert not command(follower, "resume", at=4.0).obeyed
    assert step(follower, 0.2, AWAY).status.state == "paused"
    assert command(follower, "resume", at=9.0).obeyed


def test_a_command_that_cannot_be_saved_is_obeyed_with_a_caveat(site, tmp_path):
    runtime = Runtime(checkpoints=CheckpointStore(folder=tmp_path / "gone"))
    reply = command(localised(site, runtime=runtime), "pause")
    assert reply.obeyed
    assert "a restart would undo it" in reply.text


def test_no_earlier_command_undoes_a_pause_whose_checkpoint_was_damaged(site):
    disk = {}
    runtime = Runtime(checkpoints=CheckpointStore(memory=disk))
    command(localised(site, runtime=runtime), "pause", at=5.0)
    disk |= dict.fromkeys(disk, b"{")
    follower = localised(site, runtime=runtime, started_at=8.0)
    assert not command(follower, "resume", at=4.0).obeyed
    assert command(follower, "resume", at=9.0).obeyed
