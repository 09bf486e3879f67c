"""Have running robots take the zones and demands that are now in their scenario file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from epc_coverage.cli.live import add_fleet_arguments, print_answers, read_fleet
from epc_coverage.world.revision import Revision

if TYPE_CHECKING:
    from epc_coverage.ros.operator.dispatch import Answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # A large map takes a slow computer some time.
    add_fleet_arguments(parser, timeout="30s")


def run(arguments: argparse.Namespace) -> None:
    scenario, robots, timeout = read_fleet(arguments)
    from epc_coverage.ros.operator.dispatch import give_command

    label = Revision(scenario).label
    answers = (_checked(answer, label) for answer in give_command("reload", robots, timeout))
    print_answers(answers, "reload", scenario.source)


def _checked(answer: Answer, label: str) -> Answer:
    if not answer.obeyed or label in answer.text:
        return answer
    text = f"its own file has other zones than yours. Copy yours to it. It said: {answer.text}"
    return answer._replace(obeyed=False, text=text)
