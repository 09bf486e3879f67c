"""Run laws and planners over several seeds, and compare them with confidence intervals."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from epc_coverage.cli import inputs
from epc_coverage.cli.output import aligned, progress_bar, warn
from epc_coverage.cli.studies import check_out, workers_of
from epc_coverage.errors import EpcError, InputError
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.registry import Registry
from epc_coverage.results.folder import staged_result
from epc_coverage.results.wording import conditions_in_words
from epc_coverage.robot.methods import name_in
from epc_coverage.scenario import values
from epc_coverage.scenario.model import Scenario
from epc_coverage.sim.duration import refuse_endless

if TYPE_CHECKING:
    from epc_coverage.study.intervals import Interval, Row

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
    from epc_coverage.study.trial import seed_matters

    laws, planners = _chosen(arguments.laws, LAWS), _chosen(arguments.planners, PLANNERS)
    first = inputs.seed_of(arguments)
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
    duration = inputs.duration_of(arguments, site)
    refuse_endless(site.scenario, duration)
    check_out(arguments.out, comparison.refuse_foreign_files)
    with workers_of(arguments) as workers:
        with progress_bar("Comparing", "runs", len(methods) * len(seeds)) as bar:
            rows = comparison.compare(site, methods, seeds, duration, workers, bar.update)
        _report(arguments, site.scenario, rows)


def _report(arguments: argparse.Namespace, scenario: Scenario, rows: Sequence[Row]) -> None:
    from epc_coverage.study import comparison
    from epc_coverage.study.comparison_plot import comparison_figure

    failures = [row for row in rows if row["failure"]]
    warn(
        f"{row['law']} + {row['planner']}, seed {row['seed']}: {said}"
        for row in rows
        if (said := row["failure"] or row["warnings"])
    )
    if len(failures) == len(rows):
        raise EpcError("Every run failed, so nothing was written.")
    with staged_result(arguments.out, comparison.FILES) as folder:
        comparison.refuse_foreign_files(arguments.out)
        comparison.write_tables(folder, rows)
        comparison_figure(rows, arguments.input.name).savefig(folder / comparison.PLOT, dpi=130)
    _print_intervals(rows)
    contacts = sum(row["contacts"] or 0 for row in rows)
    print(f"Conditions: {conditions_in_words(scenario)}. Contacts in all runs: {contacts}.")
    print(f"Table: {(arguments.out / comparison.TABLE).absolute()}")
    print(f"Intervals: {(arguments.out / comparison.INTERVALS).absolute()}")
    print(f"Plot: {(arguments.out / comparison.PLOT).absolute()}")
    if failures:
        raise EpcError(f"{len(failures)} of {len(rows)} runs failed. The table holds them all.")


def _chosen(given: list[str] | None, registry: Registry[Any]) -> list[str]:
    names = (name.strip() for name in ",".join(given or ()).split(",") if given)
    flag = f"--{registry.kind}s"
    return list(
        dict.fromkeys(values.validate(name_in(registry), name, flag) for name in names if name)
    )


def _print_intervals(rows: Sequence[Row]) -> None:
    from epc_coverage.study.intervals import IN_WORDS, baseline_of, by_method, samples_of

    samples, baseline, methods = samples_of(rows, _PRINTED), baseline_of(rows), by_method(rows)
    found = {(each.method, each.minus, each.figure): each.interval for each in samples}
    shown = [name for name in _PRINTED if any(each.figure == name for each in samples)]
    table = [["mean", "seeds", *shown]]
    for minus in (None, baseline):
        if minus and len(methods) > 1:
            table += [[""], [f"minus {minus}, paired by seed"]]
        for method in methods:
            if method != minus:
                line = [found.get((method, minus, name)) for name in shown]
                seeds = max((each.seeds for each in line if each), default=0)
                cells = (_in_words(each, bool(minus)) if seeds else "failed" for each in line)
                table.append([str(method), str(seeds), *cells])
    print(*aligned(table, ["left", *["right"] * (1 + len(shown))]), "", sep="\n")
    if all(each.seeds == 1 for each in found.values()):
        print("One seed gives no confidence intervals.")
    else:
        star = " A * marks a difference whose interval excludes 0." * (len(methods) > 1)
        print(f"± gives {IN_WORDS}.{star}")


def _in_words(interval: Interval | None, is_difference: bool) -> str:
    if interval is None:
        return "n/a"
    _, mean, half_width = interval
    text = f"{mean:+.4f}" if is_difference else f"{mean:.4f}"
    if half_width is None:
        return text
    return f"{'*' * (is_difference and abs(mean) > half_width)}{text} ± {half_width:.4f}"
