"""Find how many robots a floor needs, by simulating fleets."""

from __future__ import annotations

import argparse
import dataclasses
import json
import shlex
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from epc_coverage import __version__
from epc_coverage.cli import inputs
from epc_coverage.cli.output import aligned, warn
from epc_coverage.cli.studies import workers_of
from epc_coverage.errors import InputError
from epc_coverage.results.summary import site_figures
from epc_coverage.results.wording import conditions_in_words, duration
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.sim.duration import DURATION
from epc_coverage.study.local_cores import cpu_seconds
from epc_coverage.study.targets import MaxError, OnTime, Target
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.study.mixed_sizing import MixedFleet
    from epc_coverage.study.size_trials import SizeRow
    from epc_coverage.study.sizing import SizingResult
    from epc_coverage.study.workers import Workers

_FORMAT_VERSION = 1
_ERROR = values.limited(values.number, lambda e: 0 < e < 1, "an error above 0 and below 1")
_HEADINGS = ("robots", "error", "on time", "visited", "seeds", "")
_ALIGNMENT = ("left", "right", "right", "right", "right", "left")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("--max-error", metavar="E", help="the most error, like 0.02")
    target.add_argument("--on-time", metavar="P", help="the least share on time, like 0.99 or 99%%")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--robots", metavar="N", help="has no effect here")
    inputs.add_run_arguments(parser, "long enough for laps, deadlines and charging")
    inputs.add_method_arguments(parser)
    inputs.add_conditions_argument(parser)
    inputs.add_jobs_argument(parser)
    parser.add_argument(
        "--fleet",
        metavar="F",
        help="size only the listed robots and more (listed), or only robots like the first (first)",
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="a new folder for the scenario of the listed fleet"
    )


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.study.sizing import Sizing, SizingResult

    began, seed = cpu_seconds(), inputs.seed_of(arguments)
    error = inputs.flag(arguments, "max_error", _ERROR)
    target = MaxError(error) if error else OnTime(inputs.flag(arguments, "on_time", _share))
    window = inputs.flag(arguments, "duration", DURATION)
    scenario = inputs.load_scenario(arguments)
    if scenario.regions:
        cure = "Give a --law, like balanced."
        raise InputError(scenario.source, "regions", "fit only one size of fleet", cure)
    sizing = Sizing(scenario, target, seed, window)
    site = build_site(scenario)
    fleet = inputs.flag(arguments, "fleet", values.one_of("listed", "first"))
    sizes_listed = fleet == "listed" or bool(arguments.out or (site.floors and not fleet))
    if arguments.out and (arguments.out.exists() or fleet == "first"):
        cure = "Name a new folder, and leave out --fleet first."
        raise InputError(arguments.out, "--out", "exists already, or would stay empty", cure)
    warnings = list(site.warnings) if fleet == "listed" else sizing.warnings
    warn(warnings)
    listed, found, answer = None, scenario, SizingResult(None, None)
    with workers_of(arguments) as workers:
        if sizes_listed:
            listed, found = _size_listed(workers, site, target, seed, window)
        if fleet != "listed":
            if not sizing.why_hopeless():
                like = scenario.names[0]
                _tell(f"Simulating {duration(sizing.duration)} with each fleet like {like}.")
            answer = sizing.run(workers, lambda row: _tell(_progress(row)))
        # Last of all, since a folder that exists would refuse the command that resumes.
        if arguments.out and listed and listed.robots_needed:
            arguments.out.parent.mkdir(parents=True, exist_ok=True)
            copy_scenario(replace(found, start=scenario.start), arguments.out)
    floor = site_figures(site if fleet == "listed" else sizing.site)
    cpu_s = round(cpu_seconds() - began + workers.cpu_s_elsewhere, 1)
    check = _check(arguments, answer, sizing.start)
    if not arguments.json:
        if listed:
            _print_listed(listed, target, arguments.out)
        if fleet != "listed":
            conditions = conditions_in_words(scenario)
            _print_answer(answer, target, floor["unreachable_m2"], conditions, check, cpu_s)
        return
    document = {
        "format_version": _FORMAT_VERSION,
        "epc_version": __version__,
        "law": scenario.law,
        "planner": scenario.planner,
        "conditions": scenario.conditions.name,
        "people": scenario.people,
        "target": {target.figure: target.value},
        **dataclasses.asdict(answer),
        "check": check,
        "start": sizing.start,
        "listed_fleet": listed and dataclasses.asdict(listed),
        **{key: floor[key] for key in ("coverable_m2", "unreachable_m2")},
        "cpu_s": cpu_s,
        "warnings": warnings,
    }
    print(json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False))


def _size_listed(
    workers: Workers, site: Site, target: Target, seed: int, window: float | None
) -> tuple[MixedFleet, Scenario]:
    """The answer, and the fleet that was tried last."""
    from epc_coverage.study.mixed_sizing import MixedSizing

    sizing = MixedSizing(site, target, seed, window)
    _tell(f"Simulating {duration(sizing.duration)} with the listed robots, and with more.")
    return sizing.run(workers, lambda row: _tell(_progress(row))), sizing.scenario


def _print_listed(answer: MixedFleet, target: Target, out: Path | None) -> None:
    print(*aligned([_HEADINGS, *map(_cells, answer.sizes)], _ALIGNMENT), "", sep="\n")
    more = ", ".join(f"{n} more like {like}" for like, n in Counter(answer.added.values()).items())
    words = f"{answer.robots_needed} for {target}: those listed{more and ', and '}{more}"
    lines = [("listed fleet", words if answer.robots_needed else f"none suffices: {answer.reason}")]
    if out and answer.robots_needed:
        lines.append(("its scenario", str(out / "scenario.yaml")))
    print(*aligned(lines), "", sep="\n")


def _share(value: str) -> float:
    share = values.number(value.removesuffix("%")) / (100 if value.endswith("%") else 1)
    if not 0 < share <= 1:
        cure = "Use a share above 0 and up to 1, like 0.99, or write 99%."
        raise values.BadValueError(f"{value} is out of range", cure)
    return float(share)


def _tell(progress: str) -> None:
    print(progress, file=sys.stderr, flush=True)


def _cells(row: SizeRow) -> tuple[str, ...]:
    is_uneven = row.worst_on_time is not None and row.worst_on_time < (row.on_time or 1) - 5e-5
    return (
        f"{row.robots}, {row.failed} failed" if row.failed else str(row.robots),
        f"{row.error:.3g}",
        "n/a" if row.on_time is None else f"{row.on_time:.2%}",
        f"{row.visited:.2%}",
        str(len(row.seeds)),
        ("passes" if row.passes else "fails")
        + ", but it is close" * row.close
        + ", with a flat battery" * bool(row.flat_batteries)
        + (f" (at worst {row.worst_on_time:.2%}, in {row.worst_zone})" if is_uneven else ""),
    )


def _progress(row: SizeRow) -> str:
    """A row that stands alone, since the columns' widths are known only at the end."""
    *figures, verdict = _cells(row)
    return f"{'; '.join(map(' '.join, zip(_HEADINGS, figures, strict=False)))}: {verdict}"


def _check(arguments: argparse.Namespace, answer: SizingResult, start: str | None) -> str | None:
    """The command that simulates the answer from a seed that was not tried."""
    if not answer.robots_needed:
        return None
    kept = "resolution", "law", "planner", "conditions"
    flags = {name: getattr(arguments, name) for name in kept} | {
        "robots": answer.robots_needed,
        "start": start,
        "duration": f"{answer.duration_s:.12g}",
        "seed": (1 + max(seed for row in answer.sizes for seed in row.seeds)) % 2**32,
        "out": "check",
    }
    words = (word for name, v in flags.items() if v is not None for word in (f"--{name}", str(v)))
    return shlex.join(["epc", "simulate", str(arguments.input), *words])


def _print_answer(
    answer: SizingResult,
    target: Target,
    unreachable: float,
    conditions: str,
    check: str | None,
    cpu_s: float,
) -> None:
    if answer.sizes:
        print(*aligned([_HEADINGS, *map(_cells, answer.sizes)], _ALIGNMENT), "", sep="\n")
    lines: dict[str, object] = {}
    if answer.physical_limit is not None:
        lines["physical limit"] = f"{answer.physical_limit:.2f} robots that never turn or overlap"
    if answer.robots_needed:
        lines["robots needed"] = f"{answer.robots_needed} for {target}"
        lines["with one failed"] = (
            answer.robots_with_one_failed or f"none: {answer.reason_with_one_failed}"
        )
    else:
        lines["robots needed"] = f"no fleet suffices for {target}: {answer.reason}"
    lines["out of reach"] = f"{unreachable:.1f} m² of free space, which no figure counts"
    if answer.duration_s:
        lines["conditions"] = conditions
        lines["window"] = f"{duration(answer.duration_s)}, scored in its second half"
        lines["work"] = f"{cpu_s:.0f} CPU seconds"
    if check:
        lines["to check"] = check
    print(*aligned([(name, str(text)) for name, text in lines.items()]), sep="\n")
