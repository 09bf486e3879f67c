"""Write a commented scenario to edit."""

from __future__ import annotations

import argparse
import json
import os
from pathlib import Path

import jinja2

from epc_coverage.cli.inputs import add_site_arguments, load_site
from epc_coverage.errors import InputError
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.report.wording import duration
from epc_coverage.world.scenario import FORMAT_VERSION

_HALF_LIFE_LAPS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser, "MAP")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="the new scenario")


def run(arguments: argparse.Namespace) -> None:
    site, out = load_site(arguments), arguments.out
    scenario = site.scenario
    if scenario.map != scenario.source:
        raise InputError(
            scenario.source, "", "is a scenario already", f"Give its map, {scenario.map}."
        )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), trim_blocks=True, keep_trailing_newline=True
    )
    relative_map = os.path.relpath(
        scenario.map.parent.resolve() / scenario.map.name, out.parent.resolve()
    )
    text = templates.get_template("scenario.yaml.j2").render(
        version=FORMAT_VERSION,
        scenario=scenario,
        # A JSON string is a YAML string, whatever is in it.
        map=json.dumps(relative_map, ensure_ascii=False),
        half_life=max(round(_HALF_LIFE_LAPS * site.ideal_lap), 1),
        lap=duration(site.ideal_lap),
        laws=LAWS.names,
        planners=PLANNERS.names,
    )
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        problem = f"cannot be created ({error.strerror})"
        raise InputError(out, "--out", problem, "Name a new file, or delete this one.") from None
    print(f"Wrote {out}. Edit it, then try it with epc check and epc simulate.")
