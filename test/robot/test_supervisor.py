import json
import random

import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.localisation.last_pose import LastPose, LastPoseFile
from epc_coverage.robot.localisation.supervisor import LocalisationSupervisor, Publishers
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.world.revision import map_digest

START, ZERO, ELSEWHERE = Pose(2.0, 1.0, 1.0), Pose(0.0, 0.0, 0.0), Pose(7.0, 4.0, -2.0)
AHEAD = Velocity(0.3, 0.2)


class World:
    """A perfect base, and an AMCL that believes its last seed and the odometry since."""

    def __init__(self, start=START, truth=START):
        self.start, self.truth, self.odometry, self.now = start, truth, ZERO, 100.0
        self.amcl = self.base = 0
        self.belief = self.latched = self.reported = None
        self.deaf, self.seeds = False, []
        self.keeper = LocalisationSupervisor(start, 0.35)

    def run(self, seconds, velocity=STILL):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.truth = self.truth.driven(velocity, 0.1)
            self.odometry = self.odometry.driven(velocity, 0.1)
            amcls = frozenset() if self.amcl is None else frozenset({f"a{self.amcl}"})
            self.keeper.on_publishers(
                Publishers(amcls, frozenset({f"b{self.base}"}), bool(amcls)), self.now
            )
            self.keeper.on_odometry(self.now, self.odometry)
            if self.belief and (
                not self.reported or self.reported.distance_to(self.odometry) > 0.25
            ):
                self.reported = self.odometry
                self.latched = self.now, self.belief.compose(self.odometry)
                self.keeper.on_fix(*self.latched)
            if seed := self.keeper.due_initial_pose(self.now):
                self.seeds.append(seed.pose)
                self.tell_amcl(seed.pose)
            yield self.keeper.pose()

    def wait(self, seconds=10, velocity=STILL):
        return list(self.run(seconds, velocity))[-1]

    def tell_amcl(self, pose):
        if not self.deaf:
            self.belief, self.reported = pose.compose(self.odometry.inverse()), None

    def operator(self, pose):
        self.truth = pose
        self.tell_amcl(pose)
        self.keeper.on_operator(pose, self.now)

    def restart_amcl(self):
        self.amcl, self.belief, self.latched = self.now, None, None

    def restart_base(self):
        self.base, self.odometry, self.now = self.base + 1, ZERO, self.now + 30

    def restart_keeper(self, saving):
        saved = self.keeper.last_pose() if saving else None
        self.keeper, self.seeds = LocalisationSupervisor(self.start, 0.35, saved), []
        if self.latched:
            self.keeper.on_fix(*self.latched)


@pytest.fixture
def away():
    world = World()
    world.wait()
    world.wait(6, AHEAD)
    world.seeds.clear()
    return world


def test_the_start_is_offered_until_amcl_answers_and_is_no_pose_before():
    world = World()
    world.deaf = True
    assert world.wait() is None
    assert len(world.seeds) > 2
    world.deaf = False
    assert world.wait() == pytest.approx(START)
    sent = len(world.seeds)
    world.wait()
    assert len(world.seeds) == sent


def test_without_a_start_only_an_operator_gives_a_pose():
    world = World(start=None)
    assert (world.wait(), world.seeds) == (None, [])
    assert "no start" in world.keeper.waiting_because
    world.operator(ELSEWHERE)
    assert (world.wait(), world.seeds) == (pytest.approx(ELSEWHERE), [])


def test_a_localised_amcl_is_left_alone_even_if_odometry_has_not_moved():
    world = World()
    world.operator(ELSEWHERE)
    world.wait()
    world.restart_keeper(saving=False)
    assert (world.wait(), world.seeds) == (pytest.approx(ELSEWHERE), [])


def test_an_operators_pose_that_amcl_missed_is_passed_on_instead_of_the_start():
    world = World()
    world.deaf = True
    world.wait(4)
    world.operator(ELSEWHERE)
    world.deaf = False
    assert world.wait() == pytest.approx(ELSEWHERE)


def test_an_operators_pose_wins_over_a_seed_that_crossed_it():
    world = World()
    while not world.seeds:
        world.wait(0.1)
    world.keeper.on_operator(ELSEWHERE, world.now)
    assert all(pose in (None, pytest.approx(ELSEWHERE)) for pose in world.run(5))
    assert world.latched[1] == pytest.approx(ELSEWHERE)


def test_a_robot_drives_only_a_little_without_amcl_and_a_new_one_gets_its_pose(away):
    away.amcl = away.belief = None
    assert away.wait(2, AHEAD) == pytest.approx(away.truth)
    assert away.wait(2, AHEAD) is None
    away.restart_amcl()
    assert away.wait() == pytest.approx(away.truth)
    assert away.seeds == [pytest.approx(away.truth)]


def test_a_robot_whose_amcl_hangs_drives_only_a_little(away):
    away.belief = None
    assert away.wait(2, AHEAD) == pytest.approx(away.truth)
    assert away.wait(2, AHEAD) is None


@pytest.mark.parametrize("jump", [Pose(1.3, 0, 0), Pose(0, 0, 2)])
def test_after_its_base_was_switched_off_and_on_it_waits_for_the_operator(away, jump):
    away.now, away.odometry = away.now + 10, away.odometry.compose(jump)
    assert set(away.run(10)) == {None}
    assert (away.seeds, "jumped" in away.keeper.waiting_because) == ([], True)
    away.operator(ELSEWHERE)
    assert away.wait() == pytest.approx(ELSEWHERE)


@pytest.mark.parametrize("clock_moves_by", [10, -50])
def test_a_robot_that_came_to_rest_in_an_outage_keeps_its_pose(away, clock_moves_by):
    away.truth, away.odometry = (pose.driven(AHEAD, 1.5) for pose in (away.truth, away.odometry))
    away.now += clock_moves_by
    assert all(pose == pytest.approx(away.truth) for pose in away.run(5))


@pytest.mark.parametrize("deaf_for", [0.1, 5])
def test_the_pose_does_not_jump_when_the_base_restarts(away, deaf_for):
    away.restart_base()
    away.deaf = True
    assert all(pose == pytest.approx(away.truth) for pose in away.run(deaf_for))
    away.deaf = False
    assert all(pose == pytest.approx(away.truth) for pose in away.run(5, AHEAD))
    assert away.belief.compose(away.odometry) == pytest.approx(away.truth)


def test_a_restarted_base_is_noticed_though_its_first_readings_were_missed(away):
    away.restart_base()
    away.odometry = Pose(0.1, 0.0, 0.1)
    assert all(pose == pytest.approx(away.truth) for pose in away.run(5))


def test_after_a_restart_of_both_a_moved_robot_waits_or_gets_its_saved_pose(away):
    away.restart_amcl()
    away.restart_keeper(saving=True)
    away.wait(1, AHEAD)
    assert away.wait() == pytest.approx(away.truth)
    away.restart_amcl()
    away.restart_keeper(saving=False)
    assert (away.wait(), away.seeds) == (None, [])
    assert "has moved" in away.keeper.waiting_because


@pytest.mark.parametrize("same_driver", [False, True])
def test_after_a_reboot_away_from_the_start_it_waits(away, same_driver):
    away.restart_amcl()
    away.restart_keeper(saving=True)
    away.restart_base()
    away.base -= same_driver
    assert (away.wait(), away.seeds) == (None, [])


def test_after_a_reboot_the_start_holds_if_it_stood_there_or_the_start_was_edited(away):
    home = World()
    home.wait()
    away.start = away.truth = ELSEWHERE
    for world in (home, away):
        world.restart_amcl()
        world.restart_keeper(saving=True)
        world.restart_base()
        assert world.wait() == pytest.approx(world.truth)


@pytest.mark.parametrize("seed", range(20))
def test_through_any_restarts_the_pose_is_the_true_one(seed):
    chance, world = random.Random(seed), World()
    world.wait()

    def restart_both():
        world.restart_amcl()
        world.restart_keeper(saving=True)

    for _ in range(12):
        world.wait(chance.uniform(1, 8), Velocity(0.3, chance.uniform(-0.3, 0.3)))
        for restart in chance.choice(
            [
                [world.restart_amcl],
                [world.restart_base],
                [world.restart_base, world.restart_amcl],
                [restart_both],
            ]
        ):
            restart()
        assert all(pose in (None, pytest.approx(world.truth)) for pose in world.run(6))
        assert world.keeper.pose()


def test_the_file_is_tied_to_the_map_and_has_a_version(tmp_path):
    def file_on(plan, **keys):
        site = make_site(tmp_path, plan, robots=fleet_at(START), **keys)
        return LastPoseFile(CheckpointStore("tb1", tmp_path, map_digest=map_digest(site.scenario)))

    file, last = file_on(floor_plan(4, 3)), LastPose(ELSEWHERE, START, frozenset("ab"), None)
    assert file.read() is None
    file.write(last)
    assert file_on(floor_plan(4, 3), half_life=5).read() == last
    assert file_on(floor_plan(4, 3, walls=[(0, 0, 1, 1)])).read() is None
    for text in (json.dumps(json.loads(file.path.read_text()) | {"version": 2}), "", "[]"):
        file.path.write_text(text)
        with pytest.raises(InputError, match="last_pose"):
            file.read()
