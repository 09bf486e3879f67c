"""Deadlines: met first, shared out evenly, and missed fairly when they must be."""

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.regions import split

from benchmarks.rigs.solo import Solo
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.world.deadlines import deadline_load, weighted_by_deadlines
from epc_coverage.world.region import Region, owner_image

pytestmark = pytest.mark.usefixtures("little_annealing")
FLOOR = floor_plan(8, 4, walls=[(5, 0, 5.1, 3)])
CORNER = [[0, 0], [2, 0], [2, 2], [0, 2]]
STRIP = [[6, 0], [8, 0], [8, 4], [6, 4]]


def site_with(folder, soon, rest=None, robots=1, more=(), **keys):
    zones = [{"name": "soon", "polygon": CORNER, "every": soon}, *more]
    fleet = fleet_at(*[(3 + 0.5 * n, 3, 0) for n in range(robots)])
    return make_site(
        folder, FLOOR, robots=fleet, zones=zones, **keys, **{"every": rest} if rest else {}
    )


def ages_over(solo, seconds):
    """By sample and cell."""
    ages = []
    for _ in range(seconds // 5):
        solo.drive(laps=5 / solo.site.ideal_lap)
        ages.append(solo.now - solo.field.swept_at)
    return np.array(ages)


@pytest.mark.parametrize("half_life", [60, 36_000])
def test_deadlines_are_met_whatever_the_decay(tmp_path, half_life):
    strip = {"name": "strip", "polygon": STRIP, "every": 500}
    solo = Solo(site_with(tmp_path, 150, 1200, more=[strip], half_life=half_life))
    ages_over(solo, 1200)
    on_time = ages_over(solo, 1200) <= solo.site.demand.every
    for every in (150, 500, 1200):
        assert on_time[:, solo.site.demand.every == every].mean() > 0.985


def test_time_left_over_goes_to_the_error(tmp_path):
    solo = Solo(site_with(tmp_path, 200, 36_000))
    # Past the change from the sketch to the annealed tour, which is entered for the deadline.
    ages_over(solo, 1200)
    rest = ages_over(solo, 600)[:, solo.site.demand.every > 200]
    assert np.quantile(rest, 0.99) < 2 * solo.site.ideal_lap


def test_a_spill_waits_if_it_would_break_a_deadline(tmp_path):
    solo = Solo(site_with(tmp_path, 110))
    ages_over(solo, 1200)
    x = solo.site.cells % solo.site.grid.shape[1] * 0.05
    solo.set_levels(x > 5.1, 0.0)
    assert (ages_over(solo, 300)[:, solo.site.demand.every == 110] <= 110).mean() > 0.98


def test_deadlines_that_cannot_be_met_are_missed_alike_and_the_user_is_told(tmp_path):
    site = site_with(tmp_path, 60, 240)
    area = site.grid.area
    demanded = area(site.demand.every == 60) / 60 + area(site.demand.every == 240) / 240
    assert deadline_load(site) == pytest.approx(demanded / (2 * 0.186 * 0.35))
    assert "cannot be met" in site.warnings[-1]
    solo = Solo(site)
    # Past the change from the sketch to the annealed tour.
    ages_over(solo, 1200)
    lateness = ages_over(solo, 600).max(axis=0) / site.demand.every
    soon, rest = (np.median(lateness[site.demand.every == every]) for every in (60, 240))
    assert min(soon, rest) > 1
    assert 0.75 < soon / rest < 1.33


def test_easy_deadlines_bring_no_warning_but_charging_counts(tmp_path):
    assert not site_with(tmp_path, 200, 1000).warnings
    plain = deadline_load(site_with(tmp_path, 200, 1000))
    robots = fleet_at((3, 3), dock=[3, 3], battery={"runtime": 100, "charge_time": 100})
    zones = [{"name": "soon", "polygon": CORNER, "every": 200}]
    docked = make_site(tmp_path, FLOOR, robots=robots, zones=zones, every=1000)
    assert deadline_load(docked) == pytest.approx(2 * plain)


def test_the_law_shares_out_the_sweeping_that_deadlines_demand(tmp_path):
    site = site_with(tmp_path, 60, 900, robots=3)
    owners = owner_image(site, [outcome.region for outcome in split(site)]).ravel()[site.cells]
    demanded = np.bincount(owners, 1 / site.demand.every)[1:]
    assert np.ptp(demanded) / demanded.mean() <= 0.01


def test_one_easy_deadline_does_not_bend_the_regions(tmp_path):
    weights = weighted_by_deadlines(site_with(tmp_path, 3600, robots=3)).demand.workload
    assert np.ptp(weights) == pytest.approx(0)


def test_longest_waits_match_a_count_by_hand(tmp_path):
    site = make_site(tmp_path, floor_plan(8, 2), robots=fleet_at((1, 1), speed=0.1))
    there = np.column_stack([np.linspace(1, 7, 151), np.ones(151)])
    workspace = Workspace(site, site.scenario.robots[0], Region.of(site.floor))
    waits = Circuit(workspace, np.vstack([there, there[-2::-1]])).longest_waits()
    for x, y, seconds in ((4, 1, 60), (3, 1, 80), (4, 0.3, 120)):
        cell = np.argmin(np.hypot(*(workspace.target_centres - (x, y)).T))
        assert waits[cell] == pytest.approx(seconds, abs=5)


def test_first_visits_match_a_count_by_hand(tmp_path):
    site = make_site(tmp_path, floor_plan(8, 2), robots=fleet_at((1, 1), speed=0.1))
    there = np.column_stack([np.linspace(1, 7, 151), np.ones(151)])
    workspace = Workspace(site, site.scenario.robots[0], Region.of(site.floor))
    circuit = Circuit(workspace, np.vstack([there, there[-2::-1]]))
    cell = np.argmin(np.hypot(*(workspace.target_centres - (3, 1)).T))
    # After 40 s it is at x = 5, on its way out.
    onward, backward = circuit.first_visits(np.array([cell]))[:, 40, 0]
    assert (onward, backward) == (pytest.approx(60, abs=5), pytest.approx(20, abs=5))


def test_a_new_tour_is_entered_where_a_deadline_is_about_to_pass(tmp_path):
    """The far corner is fresher than the rest, which would otherwise be swept first."""
    site = site_with(tmp_path, 400, 3600, half_life=600)
    solo, is_soon = Solo(site), site.demand.every == 400
    solo.set_levels(is_soon, 0.5 ** (330 / 600))
    solo.set_levels(~is_soon, 0.5 ** (2000 / 600))
    began = solo.now
    solo.drive(laps=70 / site.ideal_lap)
    assert (solo.field.swept_at[is_soon] > began).mean() > 0.7
