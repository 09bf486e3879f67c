"""A robot's follower component, stepped by a test without ROS."""

from typing import NamedTuple

from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.behaviour.commands import Command
from epc_coverage.robot.components.follower import FollowerComponent, FollowerOptions
from epc_coverage.robot.messages import StampedPose, Status
from epc_coverage.robot.runtime import Runtime


class Step(NamedTuple):
    # None if the base got no command.
    velocity: Velocity | None
    status: Status
    wants_plan_from: Pose | None


def follower_of(site, number=0, runtime=None, started_at=0.0, **options):
    options = FollowerOptions(**{"ideal_base": True} | options)
    return FollowerComponent(site, number, runtime or Runtime(), options, started_at)


def sense(follower, now, pose, beacons=(), scan=None):
    follower.on_pose(StampedPose(now, pose), now)
    for beacon in beacons:
        follower.on_beacon(beacon._replace(stamp=now), now)
    if scan:
        follower.on_scan(scan._replace(stamp=now), now)


def step(follower, now, pose, beacons=(), scan=None):
    sense(follower, now, pose, beacons, scan)
    return step_of(follower.step(now))


def step_of(output):
    velocities = [sent for sent in output.actuations if isinstance(sent, Velocity)]
    start = output.plan_request and output.plan_request.pose
    return Step(velocities[-1] if velocities else None, output.status, start)


def command(follower, name, at=0.0):
    return follower.commands.confirmed(follower.commands.obey(Command(name, at)))
