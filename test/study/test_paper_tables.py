"""The tables and pictures, from made-up results whose figures are known."""

import functools

import numpy as np
import pytest

from epc_coverage.study.paper import claims
from epc_coverage.study.paper.covering import Coverage, FieldSample
from epc_coverage.study.paper.plots import PICTURES
from epc_coverage.study.paper.results import Results
from epc_coverage.study.paper.sites import site_of
from epc_coverage.study.paper.splitting import Split
from epc_coverage.study.paper.tables import TABLES, tally
from epc_coverage.study.paper.trials import EXPERIMENTS, PaperRun, trials_for


@functools.cache
def coverable(floor):
    return site_of(PaperRun(floor, "weights", 0, even_decay=0.5)).coverable


def made_up(trial):
    if not trial.steps:
        broken = {"weights": 3, "voronoi": 2}.get(trial.law, 0)
        if trial.law == "generators" and trial.dip_seed is not None:
            broken = 1
        rounds = {"weights": 40, "generators": 20 if trial.floor == "maze" else 60}
        shares = [0.25, 0.15, 0.2, 0.2, 0.2] if trial.law == "voronoi" else [0.2] * 5
        spread = 0.06 if (trial.law, trial.start_seed) == ("weights", 9) else 0.05
        owners = coverable(trial.floor).astype(np.uint8)
        return Split(rounds.get(trial.law, 10), spread, shares, [0.9] * broken, owners)
    error = {"voronoi": 0.1, "generators": 0.08, "balanced": 0.04}[trial.law]
    error *= 5 if trial.even_decay == 0.995 else 1
    samples = [
        FieldSample(
            step, error if step >= 0.8 * trial.steps else 0.75, error, 1 - error, 0.1, step / 1e3
        )
        for step in range(0, trial.steps + 1, 10)
    ]
    return Coverage(samples, 3.0, np.ones(coverable(trial.floor).sum(), int))


def results_for(name, trials=10):
    return Results({trial: made_up(trial) for trial in trials_for([name], range(trials))})


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("disconnected", ("Rooms, random starts, W", "30 of 50", "30 of 50", "agrees", "0 of 50")),
        ("disconnected", ("Spiral, random dips, WG", "9 of 50", "10 of 50", "agrees", "0 of 50")),
        ("disconnected", ("Maze, random starts, WG", "14 of 50", "0 of 50", "differs", "0 of 50")),
        ("disconnected", ("Work in the heaviest piece, WG", "over 80%", "90.0%", "agrees", "-")),
        ("rounds", ("Maze, random dips", "fewer (under 1)", "20 / 40 = 0.50", "agrees")),
        ("rounds", ("Rooms, random starts", "fewer (under 1)", "60 / 40 = 1.50", "differs")),
        ("rounds", ("Runs that reach 5%, W", "-", "76 of 80", "", "80 of 80")),
        ("voronoi", ("Disconnected, Voronoi", "16 of 50", "20 of 50", "agrees", "0 of 50")),
        ("voronoi", ("Largest less smallest share, points, Voronoi", "about 10.3", "10.00")),
        (
            "voronoi",
            ("Its deviation, WG over Voronoi", "smaller (under 1)", "0.080 / 0.100 = 0.80"),
        ),
        ("error", ("Error at the start", "about 0.7", "0.750", "agrees", "0.750")),
        ("error", ("Steady error", "under 0.07", "0.080", "differs", "0.040")),
        ("a", ("Steady level, of the target", "very close (over 80%)", "92.0%", "agrees", "96.0%")),
        ("b", ("Steady error, B over A", "higher (over 1)", "0.400 / 0.080 = 5.00", "agrees")),
        ("b", ("Visited by step 500", "nearly all (over 95%)", "50.0%", "differs", "50.0%")),
    ],
)
def test_a_row_follows_from_its_own_trials(name, cells):
    assert cells in [row.cells[: len(cells)] for row in TABLES[name](results_for(name)).rows]


@pytest.mark.parametrize(
    ("claim", "ours", "verdict"),
    [
        # Two-sided, the exact p is 0.056 for five against none, and 0.027 for six.
        (claims.counted(0, 50), claims.count(5, 50), "agrees"),
        (claims.counted(0, 50), claims.count(6, 50), "differs"),
        (claims.counted(26, 50), claims.count(0, 5), "undecided"),
        (claims.counted(0, 50), claims.count(3, 5), "differs"),
        (claims.about(10), claims.amount(8.1, "g"), "agrees"),
        (claims.about(10), claims.amount(7.9, "g"), "differs"),
        (claims.about(10), claims.amount(12.1, "g"), "differs"),
        (claims.under(1), claims.ratio(40, 40, "g"), "differs"),
        (claims.over(1), claims.ratio(41, 40, "g"), "agrees"),
    ],
)
def test_the_rules(claim, ours, verdict):
    assert claim.judge(ours) == verdict


def test_the_tally_counts_only_rows_with_a_claim():
    rounds = TABLES["rounds"](results_for("rounds"))
    assert tally([rounds]) == "Ours differs from the paper in 6 of 8 figures."
    few = TABLES["voronoi"](results_for("voronoi", trials=1))
    assert tally([few]) == "Ours differs from the paper in 0 of 3 figures, and is undecided in 1."


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_can_be_drawn_from_its_own_trials(name):
    pictures = PICTURES[name](results_for(name, trials=2))
    assert pictures
    assert all(axes.has_data() for picture in pictures for axes in picture.figure.axes)
