"""Have running robots cover a zone now."""

from __future__ import annotations

import argparse

from epc_coverage.cli.live import add_order_arguments, command_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_order_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    command_fleet(arguments, "clean", arguments.zone)
