"""A process that works for `epc serve`: python -m epc_coverage.cli.serve_worker ROLE SOCKET"""

from __future__ import annotations

import argparse
import os
import queue
import socket
import sys
import tempfile
from pathlib import Path

from epc_coverage.cli.tuning import tune_process
from epc_coverage.console.channel import Channel, Handlers, Request
from epc_coverage.errors import EpcError

# Drawing and reports must not take the processor from a robot's nodes on the same computer.
_NICENESS = 5


def main(role: str, descriptor: str) -> int:
    tune_process()
    channel = Channel(socket.socket(fileno=int(descriptor)))
    # Or a worker that is killed would leave its files behind.
    tempfile.tempdir = channel.settings["scratch"]
    try:
        {"fleet": _watch, "editor": _edit, "reporter": _report}[role](channel)
    except (EpcError, OSError) as error:
        print(f"epc: error: {error}", file=sys.stderr)
        channel.publish("last_words", str(error))
        return 1
    return 0


def _arguments(channel: Channel, as_saved: bool = True) -> argparse.Namespace:
    """Those of `epc serve`. Once a bare map has been saved, the input is its scenario."""
    settings = channel.settings
    if settings["bare_map"] and not (as_saved and os.path.lexists(settings["file"])):
        return argparse.Namespace(**settings, input=Path(settings["bare_map"]))
    saved = {"resolution": None} | ({"robots": None, "trim": None} if settings["bare_map"] else {})
    return argparse.Namespace(**settings | saved, input=Path(settings["file"]))


def _watch(channel: Channel) -> None:
    from epc_coverage.cli import inputs

    arguments = _arguments(channel)
    if arguments.live:
        from epc_coverage.ros.console.joining import join_fleet

        join_fleet(lambda: inputs.read_input(arguments), channel)
        return
    from epc_coverage.console.watching.simulation import Simulation
    from epc_coverage.world.revision import Revision

    seed, scenario = inputs.seed_of(arguments), inputs.read_input(arguments)
    site = inputs.load_unplaced_site(arguments).with_starts(seed)
    Simulation(site, Revision(scenario), seed, channel).run()


def _edit(channel: Channel) -> None:
    from epc_coverage.cli import inputs
    from epc_coverage.console.editing.editor import editor_handlers
    from epc_coverage.console.editing.site_file import SiteFile

    settings, bare = channel.settings, None
    if settings["bare_map"]:
        bare = inputs.read_input(_arguments(channel, as_saved=False))
        bare = bare.with_fleet_size(int(float(settings["robots"] or len(bare.robots))))
    file = SiteFile(Path(settings["file"]), bare, Path(settings["scratch"]))
    _answer_in_turn(channel, editor_handlers(file))


def _report(channel: Channel) -> None:
    from epc_coverage.console.reports import day_report

    _answer_in_turn(channel, {"report": day_report})


def _answer_in_turn(channel: Channel, handlers: Handlers) -> None:
    os.nice(_NICENESS)
    requests: queue.SimpleQueue[Request | None] = queue.SimpleQueue()
    channel.listen(requests.put)
    while request := requests.get():
        channel.answer(request, handlers)


if __name__ == "__main__":
    raise SystemExit(main(*sys.argv[1:]))
