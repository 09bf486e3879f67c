"""Split the floor into regions of equal work."""

from __future__ import annotations

import argparse

from epc_coverage.cli.inputs import (
    add_out_argument,
    add_regions_argument,
    add_site_arguments,
    load_site,
    seed_of,
)
from epc_coverage.cli.output import print_result, progress_bar
from epc_coverage.results.folder import INPUT, staged_result
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.sim.partitioning import converse, start_agents


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser)
    add_regions_argument(parser)
    add_out_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.results.writing import write_result

    site = load_site(arguments)
    with staged_result(arguments.out) as folder:
        copy_scenario(site.scenario, folder / INPUT)
        agents = start_agents(site)
        with progress_bar("Splitting", "rounds") as bar:
            converse(agents, 0.0, bar.update)
        write_result(folder, site, seed_of(arguments), [agent.outcome for agent in agents])
    print_result(arguments.out, site.warnings)
