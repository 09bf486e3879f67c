"""Per experiment, the paper's figures beside ours by its method and by our defaults."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median

import numpy as np

from epc_coverage.partition.power import PAPER_SPREAD
from epc_coverage.study.paper.claims import (
    DIFFERS,
    UNDECIDED,
    Claim,
    Measured,
    about,
    amount,
    count,
    counted,
    over,
    ratio,
    under,
)
from epc_coverage.study.paper.covering import NEARLY_ALL, SAMPLE_STEPS, Coverage
from epc_coverage.study.paper.results import Results
from epc_coverage.study.paper.splitting import Split
from epc_coverage.study.paper.trials import DECAY_A, DECAY_B, DEFAULT_LAW, MAPS, VORONOI, WG, W

HEADINGS = ("Figure", "Paper", "Ours, its method", "Verdict", "Our defaults")
LAW_NAMES = {W: "W", WG: "WG", VORONOI: "Voronoi", DEFAULT_LAW: "our defaults"}
VARIED = {False: "random starts", True: "random dips"}
# The paper's table 3, out of 50: W and WG from random starts, then from random dips.
_DISCONNECTED = {
    "open_rooms": (1, 0, 4, 0),
    "rooms": (30, 0, 29, 4),
    "spiral": (12, 4, 26, 9),
    "maze": (30, 14, 23, 11),
}
# The paper's steady state is from step 2000 of 2500.
_STEADY_FROM, STEADY_ERROR = 0.8, 0.07


@dataclass(frozen=True)
class Row:
    """One figure of the paper, beside ours."""

    figure: str
    # None where the paper gives no figure, or where there was nothing to measure.
    paper: Claim | None
    ours: Measured | None
    defaults: Measured | None

    @property
    def verdict(self) -> str | None:
        return self.paper.judge(self.ours) if self.paper and self.ours else None

    @property
    def cells(self) -> tuple[str, ...]:
        """Under `HEADINGS`."""
        paper, ours, defaults = (
            entry.shown if entry else "-" for entry in (self.paper, self.ours, self.defaults)
        )
        return self.figure, paper, ours, self.verdict or "", defaults


@dataclass(frozen=True)
class Table:
    """The rows of one experiment."""

    title: str
    rows: list[Row]


def map_title(floor: str) -> str:
    return floor.replace("_", " ").title()


def tally(tables: Sequence[Table]) -> str:
    verdicts = [row.verdict for table in tables for row in table.rows if row.verdict]
    differing = (
        f"Ours differs from the paper in {verdicts.count(DIFFERS)} of {len(verdicts)} figures"
    )
    undecided = verdicts.count(UNDECIDED)
    return differing + (f", and is undecided in {undecided}." if undecided else ".")


def steady(runs: Sequence[Coverage], figure: str) -> float:
    """The mean of a field of `Sample` over the last fifth of the runs."""
    return fmean(
        getattr(sample, figure)
        for run in runs
        for sample in run.samples
        if sample.step >= _STEADY_FROM * run.samples[-1].step
    )


def disconnected(splits: Sequence[Split]) -> Measured:
    return count(sum(len(s.heaviest_pieces) for s in splits), sum(len(s.shares) for s in splits))


def _row(
    figure: str, paper: Claim | None, measure: Callable[[str], Measured | None], law: str = WG
) -> Row:
    return Row(figure, paper, measure(law), measure(DEFAULT_LAW))


def _disconnected_table(results: Results) -> Table:
    def broken(floor: str, random_dip: bool, law: str) -> Measured:
        return disconnected(results.splits(law, [floor], random_dip))

    def heaviest(law: str) -> Measured | None:
        shares = [share for split in results.splits(law) for share in split.heaviest_pieces]
        return amount(fmean(shares), ".1%") if shares else None

    rows = [
        _row(
            f"{map_title(floor)}, {VARIED[random_dip]}, {LAW_NAMES[law]}",
            counted(paper, 50),
            partial(broken, floor, random_dip),
            law,
        )
        for floor, papers in _DISCONNECTED.items()
        for (random_dip, law), paper in zip(itertools.product(VARIED, (W, WG)), papers, strict=True)
    ]
    rows.append(_row("Work in the heaviest piece, WG", over(0.8, form=".0%"), heaviest))
    return Table("Disconnected regions", rows)


def _rounds_table(results: Results) -> Table:
    def against_w(floor: str, random_dip: bool, law: str) -> Measured:
        own, by_w = (
            median(split.rounds for split in results.splits(one, [floor], random_dip))
            for one in (law, W)
        )
        return ratio(own, by_w, ".0f")

    def converged(law: str) -> Measured:
        splits = results.splits(law)
        return count(sum(split.spread <= PAPER_SPREAD for split in splits), len(splits))

    rows = [
        _row(f"{map_title(floor)}, {varied}", under(1, "fewer"), partial(against_w, floor, dip))
        for floor in MAPS
        for dip, varied in VARIED.items()
    ]
    rows += [
        _row(f"Runs that reach {PAPER_SPREAD:.0%}, {LAW_NAMES[law]}", None, converged, law)
        for law in (W, WG)
    ]
    return Table("Median rounds to converge, WG over W", rows)


def _voronoi_table(results: Results) -> Table:
    def splits(law: str) -> list[Split]:
        return results.splits(law, ["rooms"], random_dip=False)

    def gap(law: str) -> Measured:
        return amount(fmean(100 * np.ptp(split.shares) for split in splits(law)), ".2f")

    def against_voronoi(figure: str, law: str) -> Measured:
        own, by_voronoi = (steady(results.coverages(one), figure) for one in (law, VORONOI))
        return ratio(own, by_voronoi, ".3f")

    rows = [
        _row(
            "Disconnected, Voronoi", counted(16, 50), lambda law: disconnected(splits(law)), VORONOI
        ),
        _row("Largest less smallest share, points, Voronoi", about(10.3), gap, VORONOI),
        _row("Largest less smallest share, points, WG", None, gap),
        _row("Steady error, WG over Voronoi", None, partial(against_voronoi, "error")),
        _row(
            "Its deviation, WG over Voronoi",
            under(1, "smaller"),
            partial(against_voronoi, "error_deviation"),
        ),
    ]
    return Table("Against Voronoi cells, on Rooms", rows)


@dataclass(frozen=True)
class _Covered:
    """Makes rows from the coverage runs of one floor and decay."""

    results: Results
    decay: float | None = None

    def runs(self, law: str) -> list[Coverage]:
        return self.results.coverages(law, self.decay)

    def steady(self, figure: str, form: str = ".3f") -> Callable[[str], Measured]:
        return lambda law: amount(steady(self.runs(law), figure), form)

    def at(self, step: int, figure: str, form: str) -> Callable[[str], Measured]:
        return lambda law: amount(
            fmean(getattr(run.samples[step // SAMPLE_STEPS], figure) for run in self.runs(law)),
            form,
        )

    def against(self, other: _Covered, figure: str) -> Callable[[str], Measured]:
        return lambda law: ratio(
            steady(self.runs(law), figure), steady(other.runs(law), figure), ".3f"
        )

    def visited_row(self, step: int) -> Row:
        claim = over(NEARLY_ALL, "nearly all", ".0%")
        return _row(f"Visited by step {step}", claim, self.at(step, "visited", ".1%"))


def _error_table(results: Results) -> Table:
    rooms = _Covered(results)
    rows = [
        _row("Error at the start", about(0.7), rooms.at(0, "error", ".3f")),
        _row("Steady error", under(STEADY_ERROR), rooms.steady("error")),
        _row("Its deviation over cells", about(0.09), rooms.steady("error_deviation")),
        rooms.visited_row(1150),
    ]
    return Table("The error curve, on Rooms", rows)


def _a_table(results: Results) -> Table:
    a = _Covered(results, DECAY_A)
    rows = [
        _row("Steady error", under(STEADY_ERROR, "as in simulation"), a.steady("error")),
        _row(
            "Steady level, of the target", over(0.8, "very close", ".0%"), a.steady("level", ".1%")
        ),
        a.visited_row(1500),
    ]
    return Table(f"Experiment A: decay {DECAY_A}", rows)


def _b_table(results: Results) -> Table:
    a, b = _Covered(results, DECAY_A), _Covered(results, DECAY_B)
    rows = [
        _row("Steady error, B over A", over(1, "higher"), b.against(a, "error")),
        _row("Steady level, B over A", under(1, "lower"), b.against(a, "level")),
        _row("Its deviation, B over A", over(1, "bigger"), b.against(a, "level_deviation")),
        b.visited_row(500),
        _row(
            "Visits to important floor before the rest",
            over(2, "several"),
            lambda law: amount(fmean(run.head_start for run in b.runs(law)), ".1f"),
        ),
    ]
    return Table(f"Experiment B: decay {DECAY_B}", rows)


TABLES: dict[str, Callable[[Results], Table]] = {
    "disconnected": _disconnected_table,
    "rounds": _rounds_table,
    "voronoi": _voronoi_table,
    "error": _error_table,
    "a": _a_table,
    "b": _b_table,
}
