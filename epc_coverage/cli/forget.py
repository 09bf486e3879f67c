"""Have running robots forget all bumps and cliffs, and try that floor again."""

from __future__ import annotations

import argparse

from epc_coverage.cli.live import add_fleet_arguments, command_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    command_fleet(arguments, "forget")
