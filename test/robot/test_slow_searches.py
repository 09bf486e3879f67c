"""A control step never does, or waits for, work that grows with the map."""

import contextlib
import math
from concurrent.futures import Future
from unittest import mock

import numpy as np
import pytest
from scipy import ndimage
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command, follower_of, step

from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.planning import grid_search, routes
from epc_coverage.planning.routes import Body
from epc_coverage.robot.behaviour import home
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.runtime import Runtime
from epc_coverage.sim import lidar

DOCK = Pose(0.19, 10, math.pi)
STAIRS = {"name": "stairs", "polygon": [[14, 14], [17, 14], [17, 17], [14, 17]], "keepout": True}
# The window of a search for a passing place; the map has four times as many.
MOST_CELLS = 40_000


class SlowThread:
    """Finishes each job some steps after it was given."""

    def __init__(self, steps):
        self._steps, self._jobs, self.is_working, self.finished = steps, [], False, 0

    def submit(self, work):
        self._jobs.append([self._steps, work, Future()])
        return self._jobs[-1][2]

    def run(self):
        self.is_working = True
        for job in self._jobs:
            job[0] -= 1
            if not job[0]:
                job[2].set_result(job[1]())
                self.finished += 1
        self.is_working = False


@contextlib.contextmanager
def nothing_map_sized_outside(thread):
    def guarded(function):
        def call(cells, *arguments, **keys):
            assert thread.is_working or cells.size <= MOST_CELLS, f"{function} held up a step"
            return function(cells, *arguments, **keys)

        return call

    suspects = [
        (routes, "cheapest_cells"),
        (home, "grid_distances"),
        (ndimage, "label"),
        (ndimage, "distance_transform_edt"),
        (np, "nonzero"),
    ]
    with contextlib.ExitStack() as stack:
        for module, name in suspects:
            stack.enter_context(mock.patch.object(module, name, guarded(getattr(module, name))))
        yield


@pytest.fixture
def site(tmp_path):
    robots = fleet_at((10, 10, 0), dock=list(DOCK))
    return make_site(tmp_path, floor_plan(20, 20), robots=robots, zones=[STAIRS])


def drive(site, follower, thread, pose, seconds, crates=()):
    """The last pose, and every state."""
    states = []
    with nothing_map_sized_outside(thread):
        for now in np.arange(0, seconds, 0.25):
            follower.on_battery(BatteryReading(0.9, pose.distance_to(DOCK) < 0.03), now)
            scan = lidar.scan(site, pose, site.scenario.robots[0], crates)
            velocity, status, _ = step(follower, now, pose, scan=scan)
            pose = pose.driven(velocity, 0.25)
            assert all(math.dist(pose[:2], crate[:2]) > 0.177 + crate.radius for crate in crates)
            states.append(status.state)
            thread.run()
    return pose, states


@pytest.mark.parametrize("steps", [1, 12])
def test_a_robot_leaves_a_keep_out_passes_a_crate_and_docks(site, steps):
    thread, crates = SlowThread(steps), [Body(1.09 + 5.5 * 0.95, 10 + 5.5 * 0.3, 0.6)]
    follower = follower_of(site, runtime=Runtime(search=thread.submit))
    command(follower, "recall")
    # The keep-out is laid over the robot, which may therefore leave it.
    follower.apply(site)
    pose, states = drive(site, follower, thread, Pose(15.5, 15, 0), 150, crates)
    assert (states[0], states[-1]) == ("strayed", "parked")
    assert pose.distance_to(DOCK) < 0.03
    assert len(follower.mission.obstacles)
    assert thread.finished > 5


def test_a_pause_is_obeyed_while_a_search_goes_on(site):
    thread = SlowThread(steps=10**6)
    follower = follower_of(site, runtime=Runtime(search=thread.submit))
    follower.mission.follow(np.array([[10, 10], [19, 10]]))
    pose, _ = drive(site, follower, thread, Pose(10, 10, 0), 3)
    assert pose.x > 10.9
    command(follower, "pause")
    assert step(follower, 3.0, pose).velocity == STILL


def test_grid_distances_are_the_octile_distance_on_an_open_floor_and_go_round_walls():
    floor = np.ones((30, 40), bool)
    rows, cols = np.abs(np.indices(floor.shape) - np.array([3, 5])[:, None, None])
    octile = np.maximum(rows, cols) + (math.sqrt(2) - 1) * np.minimum(rows, cols)
    assert grid_search.grid_distances(floor, 3, 5) == pytest.approx(octile, abs=1e-4)
    floor[:20, 10], floor[25, 30:], floor[25:, 30] = False, False, False
    distances = grid_search.grid_distances(floor, 3, 5)
    assert distances[3, 15] == pytest.approx(2 * octile[20, 10], abs=1e-4)
    assert np.isinf(distances[26:, 31:]).all()
