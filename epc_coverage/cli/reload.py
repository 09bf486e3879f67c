"""Have running robots take the zones and demands that are now in their scenario file."""

from __future__ import annotations

import argparse

from epc_coverage.cli.live import add_fleet_arguments, order_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # A large map takes a slow computer some time.
    add_fleet_arguments(parser, timeout="30s")


def run(arguments: argparse.Namespace) -> None:
    order_fleet(arguments, "reload")
