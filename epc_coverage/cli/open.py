"""Let running robots back into a zone that epc close has shut."""

from __future__ import annotations

import argparse

from epc_coverage.cli.live import add_order_arguments, command_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_order_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    command_fleet(arguments, "open", arguments.zone)
