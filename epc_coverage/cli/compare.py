"""Run laws and planners over several seeds, into one CSV and one plot."""

from __future__ import annotations

import argparse
import itertools
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from epc_coverage.cli import inputs
from epc_coverage.cli.output import aligned, progress_bar, warn
from epc_coverage.errors import EpcError, InputError
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.registry import Registry
from epc_coverage.results.folder import staged_result
from epc_coverage.results.wording import conditions_in_words
from epc_coverage.robot.methods import name_in
from epc_coverage.scenario import values
from epc_coverage.sim.duration import refuse_endless

_PRINTED = ("error", "efficiency", "on_time", "visited", "spread")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    inputs.add_out_argument(parser)
    defaults = {"law": "the scenario's", "planner": "the scenario's with --laws, else all"}
    for kind, default in defaults.items():
        parser.add_argument(
            f"--{kind}s",
            f"--{kind}",
            metavar="NAME",
            nargs="+",
            action="extend",
            help=f"with spaces or commas between them (default: {default})",
        )
    parser.add_argument("--seeds", metavar="K", default="3", help="how many, counting from --seed")
    inputs.add_robots_argument(parser)
    inputs.add_run_arguments(parser)
    inputs.add_regions_argument(parser)
    inputs.add_conditions_argument(parser)
    inputs.add_jobs_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.study import comparison
    from epc_coverage.study.comparison_plot import comparison_figure
    from epc_coverage.study.trial import seed_matters

    laws, planners = _chosen(arguments.laws, LAWS), _chosen(arguments.planners, PLANNERS)
    first, jobs = inputs.seed_of(arguments), inputs.jobs_of(arguments)
    seeds = range(first, first + inputs.flag(arguments, "seeds", values.whole_number(1, 1000)))
    if laws and arguments.regions:
        raise InputError("--regions", "", "takes the place of --laws", "Give one of the two.")
    # So that the scenario's own are overridden, as by any other command's flags.
    arguments.law, arguments.planner = next(iter(laws), None), next(iter(planners), None)
    site = inputs.load_unplaced_site(arguments)
    warn(site.warnings)
    # Robots that do not fit are bad input, not a failure of every run.
    site.with_starts(first)
    planners = planners or ([site.scenario.planner] if laws else PLANNERS.names)
    methods = list(itertools.product(laws or [site.scenario.law], planners))
    runs = (replace(site.scenario, law=law, planner=planner) for law, planner in methods)
    if len(seeds) > 1 and not any(map(seed_matters, runs)):
        warn(["Every robot has a start, so all seeds give the same run. Only the first is run."])
        seeds = seeds[:1]
    duration, names = inputs.duration_of(arguments, site), (comparison.PLOT, comparison.TABLE)
    refuse_endless(site.scenario, duration)
    with staged_result(arguments.out, names) as folder:
        comparison.refuse_foreign_files(arguments.out)
        with progress_bar("Comparing", "runs", len(methods) * len(seeds)) as bar:
            rows = comparison.compare(site, methods, seeds, duration, jobs, bar.update)
        failures = [row for row in rows if row["failure"]]
        warn(
            f"{row['law']} + {row['planner']}, seed {row['seed']}: {said}"
            for row in rows
            if (said := row["failure"] or row["warnings"])
        )
        if len(failures) == len(rows):
            raise EpcError("Every run failed, so nothing was written.")
        comparison.write_table(folder / comparison.TABLE, rows)
        comparison_figure(rows, arguments.input.name).savefig(folder / comparison.PLOT, dpi=130)
    _print_medians(rows)
    contacts = sum(row["contacts"] or 0 for row in rows)
    print(f"Conditions: {conditions_in_words(site.scenario)}. Contacts in all runs: {contacts}.")
    print(f"Table: {(arguments.out / comparison.TABLE).absolute()}")
    print(f"Plot: {(arguments.out / comparison.PLOT).absolute()}")
    if failures:
        raise EpcError(f"{len(failures)} of {len(rows)} runs failed. The table holds them all.")


def _chosen(given: list[str] | None, registry: Registry[Any]) -> list[str]:
    names = (name.strip() for name in ",".join(given or ()).split(",") if given)
    flag = f"--{registry.kind}s"
    return list(
        dict.fromkeys(values.validate(name_in(registry), name, flag) for name in names if name)
    )


def _print_medians(rows: Sequence[dict[str, Any]]) -> None:
    from epc_coverage.study.comparison_plot import by_method, values_of

    groups, shown = by_method(rows), [name for name in _PRINTED if values_of(rows, name)]
    table = [["median of the seeds", *shown]]
    for method, runs in groups.items():
        found = (values_of(runs, name) for name in shown)
        medians = (f"{statistics.median(each):.4f}" if each else "failed" for each in found)
        table.append([method, *medians])
    print(*aligned(table, ["left", *["right"] * len(shown)]), sep="\n")
