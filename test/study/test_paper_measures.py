import shutil

import numpy as np
import pytest
from support.floors import ROOT, fleet_at, floor_plan, make_site
from support.sweeping import judged_points

from epc_coverage.errors import EpcError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.messages import DRIVING, Beacon, Status
from epc_coverage.study.paper.covering import FieldMeter, cover
from epc_coverage.study.paper.results import run_trials
from epc_coverage.study.paper.sites import scenario_path, site_of
from epc_coverage.study.paper.splitting import measure_split, split
from epc_coverage.study.paper.trials import EXPERIMENTS, PaperRun, trials_for
from epc_coverage.study.workers import study_workers


@pytest.mark.parametrize(
    ("package", "share"),
    [
        ("clone/epc_coverage", "clone"),
        ("venv/lib/python3.12/site-packages/epc_coverage", "venv/share/epc_coverage"),
        ("usr/lib/python3/dist-packages/epc_coverage", "usr/share/epc_coverage"),
        ("install/local/lib/python3.10/dist-packages/epc_coverage", "install/share/epc_coverage"),
        ("target/epc_coverage", "target/share/epc_coverage"),
    ],
)
def test_scenarios_are_found_however_the_package_is_installed(tmp_path, package, share):
    with pytest.raises(EpcError, match=r"paper_rooms\.yaml was not installed"):
        scenario_path("rooms", tmp_path / package)
    shutil.copytree(ROOT / "config", tmp_path / share / "config")
    assert scenario_path("rooms", tmp_path / package).parent == tmp_path / share / "config"


def test_a_clone_inside_a_prefix_uses_its_own_scenarios(tmp_path):
    for share in ("src/clone", "share/epc_coverage"):
        shutil.copytree(ROOT / "config", tmp_path / share / "config")
    found = scenario_path("rooms", tmp_path / "src/clone/epc_coverage")
    assert found.parent == tmp_path / "src/clone/config"


def decay_of(site):
    return np.exp(-site.demand.decay_rate * site.scenario.step)


@pytest.mark.parametrize("seed", [None, 4])
def test_the_decay_dips_in_a_gaussian(seed):
    site = site_of(PaperRun("open_rooms", "weights", 0, dip_seed=seed))
    centre = (5, 4) if seed is None else np.random.default_rng(seed).random(2) * (10, 8)
    away = np.hypot(*(site.grid.centres_of(site.cells) - centre).T)
    assert decay_of(site) == pytest.approx(0.9995 - 0.0005 * np.exp(-(away**2) / 4.5), abs=2e-6)


def test_the_experiment_has_an_even_decay_and_the_laws_planner():
    paper, default = (
        site_of(PaperRun("experiment", law, 0, even_decay=0.995))
        for law in ("generators", "balanced")
    )
    assert decay_of(paper) == pytest.approx(0.995)
    assert (paper.scenario.planner, default.scenario.planner) == ("bellman-ford", "sweep")
    assert paper.scenario.robots == default.scenario.robots


def test_experiments_share_their_trials():
    trials = trials_for(EXPERIMENTS, range(10))
    # Four maps, two kinds of trial and three laws, and Voronoi's; then 3 + 2 × 2 kinds of coverage.
    assert sum(not trial.steps for trial in trials) == (4 * 2 * 3 + 1) * 10
    assert sum(bool(trial.steps) for trial in trials) == 7 * 3


def test_a_region_in_pieces_is_weighed_by_its_heaviest(tmp_path):
    site = make_site(tmp_path, floor_plan(10, 2), robots=fleet_at((1, 1), (6, 1)))
    x, _ = site.grid.axes()
    split = measure_split(site, np.where((x > 4.5) & (x < 8.5), 2, 1) * site.coverable, 7)
    assert split.heaviest_pieces == pytest.approx([4.5 / 6], abs=0.01)
    assert split.shares == pytest.approx([0.6, 0.4], abs=0.01)


def test_the_error_is_the_papers_and_a_return_is_a_second_visit(tmp_path):
    keys = {"importance": {"bottom": 1, "top": 0.5}, "half_life": 20, "robots": fleet_at((1, 1))}
    site = make_site(tmp_path, floor_plan(3, 3), **keys)
    meter, importance = FieldMeter(site), site.demand.importance

    def stand(time):
        for stamp in (time - 0.25, time):
            meter.add([Beacon(0, stamp, Pose(1.5, 0.5, 0), Status(DRIVING))])
        meter.sample(0, time)

    for time in (1, 2, 10):
        stand(time)
    meter.sample(0, 30)
    spots = judged_points(site)
    swept = np.hypot(*(spots - (1.5, 0.5)).T) <= 0.186
    errors, levels = importance * np.where(swept, 0.25, 1), 0.5 * swept
    expected = errors.mean(), errors.std(), levels.mean(), levels.std(), swept.mean()
    result = meter.result()
    assert result.samples[-1][1:] == pytest.approx(expected, abs=1e-6)
    assert np.array_equal(result.visits, 2 * swept)
    assert result.head_start == pytest.approx(3 * 2 * swept.mean(), rel=1e-3)


def test_steps_count_from_the_end_of_the_partition(tmp_path):
    keys = {"law": "weights", "planner": "bellman-ford", "robots": fleet_at((0.5, 1), (1, 1))}
    first, second = cover(make_site(tmp_path, floor_plan(6, 2), **keys), 10).samples
    assert (first.step, first.visited, first.error) == (0, 0, 1)
    assert second.step == 10
    assert second.visited > 0.03


def test_results_do_not_depend_on_the_processes():
    trials = [PaperRun("open_rooms", "weights", seed, dip_seed=seed) for seed in range(2)]

    def splits(at_once):
        with study_workers(at_once) as workers:
            return run_trials(trials, workers).splits("weights")

    alone, shared = splits(1), splits(2)
    assert np.array_equal(alone[0].owners, split(site_of(trials[0])).owners)
    assert [each.shares for each in alone] == [each.shares for each in shared]
    assert len({each.spread for each in alone}) == 2
