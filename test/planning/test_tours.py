"""The parts of a tour, against brute force and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.spatial import cKDTree
from support.floors import floor_plan, make_site

from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.spline import sampled, seconds_on
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_swaths
from epc_coverage.planning.tours.tiers import find_tiers
from epc_coverage.planning.tours.tour import Tour
from epc_coverage.planning.tours.urgency import whittle_index
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.world.region import Region

FLOOR = floor_plan(6, 4, walls=[(3, 0, 3.1, 2.6), (1, 1.5, 1.6, 2)])


def canvas_on(folder, floor=FLOOR, **keys):
    site = make_site(folder, floor, **keys)
    return Workspace(site, site.scenario.robots[0], Region.of(site.floor))


def missed_by_brute_force(workspace, path, radius):
    return cKDTree(subdivided(path, 0.001)).query(workspace.target_centres)[0] > radius


@pytest.mark.parametrize("seed", range(5))
def test_the_swept_cells_are_those_near_the_path(tmp_path, seed):
    workspace = canvas_on(tmp_path, floor_plan(4, 4))
    path = np.random.default_rng(seed).uniform(0.1, 3.9, (6, 2))
    path[1, 1], path[3, 0] = path[0, 1], path[2, 0]
    assert np.array_equal(
        workspace.left_by([path], workspace.targets)[workspace.targets],
        missed_by_brute_force(workspace, path, workspace.radius),
    )


def test_a_wide_tool_is_not_counted_through_a_wall(tmp_path):
    workspace = canvas_on(tmp_path, robots=[{"name": "tb1", "coverage_radius": 1.0}])
    swept = ~workspace.left_by(
        [subdivided(np.array([[2.7, 0.5], [2.7, 1.2]]), 0.05)], workspace.targets
    )
    x = workspace.target_centres[swept[workspace.targets], 0]
    assert (x.min(), x.max()) == pytest.approx((1.725, 2.975), abs=0.03)


def test_polish_shortens_the_lap_and_keeps_true_count(tmp_path):
    workspace = canvas_on(tmp_path)
    tour = Tour(
        workspace,
        workspace.targets,
        stitch(workspace, lay_swaths(workspace, workspace.targets, [])),
    )

    def lap_seconds():
        legs = np.diff(tour.curve() @ [1, 1j])
        return np.maximum(
            np.abs(legs) / 0.35, np.abs(np.angle(legs / np.roll(legs, 1))) / 1.5
        ).sum()

    before, missed_before = lap_seconds(), tour.missed
    for progress in np.linspace(0, 1, 10):
        tour.anneal(30_000, progress)
    assert lap_seconds() < before
    assert tour.missed < missed_before / 3
    assert len(tour.controls()) == tour.size
    assert tour.missed < 0.002 * workspace.targets.sum()
    # The count is of samples and chords, so it is true only to a thousandth of the floor.
    missed = missed_by_brute_force(workspace, tour.curve(), 0.186)
    assert missed.sum() == pytest.approx(tour.missed, abs=0.001 * missed.size)


@pytest.mark.parametrize(
    ("radius", "seconds"), [(2.0, 2 * np.pi * 2 / 0.35), (0.05, 2 * np.pi / 1.5)]
)
def test_a_circle_takes_its_length_or_its_turn(radius, seconds):
    angles = np.arange(24) * np.pi / 12
    ring = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    pieces = (tuple(np.roll(ring, -k, axis=0)[:3].ravel()) for k in range(24))
    assert sum(seconds_on(piece, 0.35, 1.5)[0] for piece in pieces) == pytest.approx(
        seconds, rel=0.02
    )
    assert np.hypot(*sampled(ring, 0.04).T) == pytest.approx(radius, rel=0.02)


@pytest.mark.parametrize("period", [0.1, 0.5, 2.0])
def test_at_the_price_of_its_index_a_period_is_the_best(period):
    price = float(whittle_index(np.array(1 - np.exp(-period))))

    def cost_per_second(wait):
        return (integrate.quad(lambda t: (1 - np.exp(-t)) ** 2, 0, wait)[0] + price) / wait

    best = optimize.minimize_scalar(cost_per_second, bounds=(0.01, 5), method="bounded")
    assert best.x == pytest.approx(period, rel=0.01)


@pytest.mark.parametrize(
    ("zones", "visits"),
    [
        ([], [1]),
        ([([[4, 0], [6, 0], [6, 2], [4, 2]], 3000)], [1]),
        ([([[4, 0], [6, 0], [6, 2], [4, 2]], 450)], [1, 4]),
        ([([[4, 1], [4.1, 1], [4.1, 1.1], [4, 1.1]], 450)], [1]),
    ],
    ids=["even", "slightly faster", "eight times as fast", "a speck"],
)
def test_visits_follow_the_cube_root_rule_where_it_pays(tmp_path, zones, visits):
    zones = [{"name": "zone", "polygon": polygon, "half_life": life} for polygon, life in zones]
    workspace = canvas_on(tmp_path, zones=zones)
    tiers = find_tiers(workspace)
    assert [tier.visits for tier in tiers] == pytest.approx(visits, abs=1)
    assert np.array_equal(sum(tier.cells.astype(int) for tier in tiers), workspace.targets)


def test_a_robot_that_takes_over_keeps_the_order_of_the_one_before(tmp_path):
    workspace = canvas_on(tmp_path, floor_plan(8, 8))
    angles = np.linspace(0, math.tau, 600)
    ring = 4 + 3.5 * np.column_stack([np.cos(angles), np.sin(angles)])
    x, y = (workspace.target_centres - 4).T
    sixths = (np.arctan2(y, x) % math.tau * 6 / math.tau).astype(int)
    # It drove clockwise up to the second sixth. The first has waited longest, by chance.
    urgency = np.array([3.2, 1.8, 0, 0.1, 0.3, 0.7], np.float32)[sixths]
    circuit = Circuit(workspace, ring)
    circuit.enter(np.array([4.0, 4.0]), urgency, resumes=True)
    (ax, ay), (bx, by) = circuit.take(3)[[0, -1]] - 4
    assert math.atan2(ay, ax) == pytest.approx(math.tau / 3, abs=0.3)
    assert ax * by - ay * bx < 0
