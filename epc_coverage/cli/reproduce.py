"""Rerun the paper's experiments, and set our figures beside its own."""

from __future__ import annotations

import argparse

from epc_coverage.cli.inputs import add_jobs_argument, add_out_argument, flag, seed_of
from epc_coverage.cli.output import aligned, progress_bar, warn
from epc_coverage.cli.studies import check_out, workers_of
from epc_coverage.results.folder import staged_result
from epc_coverage.scenario import values
from epc_coverage.study.paper.trials import (
    EXPERIMENTS,
    MOST_COVERAGE_TRIALS,
    PAPER_TRIALS,
    trials_for,
)

_MOST_TRIALS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_out_argument(parser)
    parser.add_argument(
        "--only",
        metavar="NAME",
        nargs="+",
        action="extend",
        help=f"any of {', '.join(EXPERIMENTS)} (default: all)",
    )
    parser.add_argument(
        "--trials",
        metavar="N",
        default=str(PAPER_TRIALS),
        help=f"per case (default: {PAPER_TRIALS}); of coverage, at most {MOST_COVERAGE_TRIALS}",
    )
    parser.add_argument("--seed", metavar="S", default="0", help="of the first trial")
    add_jobs_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    names, first = _experiments(arguments.only), seed_of(arguments)
    seeds = range(first, first + flag(arguments, "trials", values.whole_number(1, _MOST_TRIALS)))

    from epc_coverage.study.paper import reproduction
    from epc_coverage.study.paper.claims import RULES
    from epc_coverage.study.paper.results import run_trials
    from epc_coverage.study.paper.tables import HEADINGS, TABLES, tally

    trials = trials_for(names, seeds)
    check_out(arguments.out, reproduction.refuse_foreign_files)
    with workers_of(arguments) as workers:
        warn(reproduction.warnings_for(seeds))
        with progress_bar("Reproducing", "runs", len(trials)) as bar:
            results = run_trials(trials, workers, bar.update)
        tables = {name: TABLES[name](results) for name in names}
        with staged_result(arguments.out, reproduction.FILES) as folder:
            reproduction.refuse_foreign_files(arguments.out)
            reproduction.write_reproduction(folder, tables, results, seeds)
    for table in tables.values():
        lines = aligned([HEADINGS, *(row.cells for row in table.rows)])
        print(table.title, *(f"  {line}" for line in lines), "", sep="\n")
    print(tally(list(tables.values())), *RULES.values(), sep="\n")
    print("The paper's maps are not available: these are our own drawings of the same kinds.")
    print(f"Page: {(arguments.out / reproduction.PAGE).absolute()}")


def _experiments(given: list[str] | None) -> list[str]:
    """In the paper's order. Commas may part them too."""
    words = ",".join(given or EXPERIMENTS).replace(",", " ").split() or [""]
    chosen = {values.validate(values.one_of(*EXPERIMENTS), word, "--only") for word in words}
    return [name for name in EXPERIMENTS if name in chosen]
