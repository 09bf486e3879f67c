"""Requests while the process that watches a fleet ends, with a real process in its place."""

import asyncio
import sys

import pytest

from epc_coverage.console.errors import ApiError
from epc_coverage.console.web.board import Board
from epc_coverage.console.web.fleet_link import FleetLink
from epc_coverage.console.web.webhook import Webhook

# The first to be started ends at its first request, and the others answer it.
WORKER = """
import json, pathlib, socket, sys
_, marker, status, number = sys.argv
server = socket.socket(fileno=int(number))
lines, replies = server.makefile(), server.makefile("w")
lines.readline()
for request in map(json.loads, lines):
    if not pathlib.Path(marker).exists():
        pathlib.Path(marker).touch()
        sys.exit(int(status))
    answers = [{"robot": "tb1", "confirmed": True, "text": request["do"]}]
    print(json.dumps({"id": request["id"], "result": answers}), file=replies, flush=True)
"""


def ask_and_order(folder, status, live):
    async def run():
        command = [sys.executable, "-c", WORKER, str(folder / "ended"), str(status)]
        link = FleetLink(command, {"live": live}, Board(), Webhook(None, None, lambda _: None))
        await link.restart()
        supervisor = asyncio.create_task(link.supervise())
        try:
            return await asyncio.gather(link.ask("status"), link.order("pause all", "command"))
        finally:
            supervisor.cancel()
            await link.stop()

    return asyncio.run(run())


def test_no_request_is_lost_while_the_console_joins_a_fleet_anew(tmp_path):
    (answer,), order = ask_and_order(tmp_path, status=0, live=True)
    assert (answer["text"], order["answers"][0]["text"]) == ("status", "command")
    assert order["confirmed"]


@pytest.mark.parametrize(("status", "live"), [(1, True), (0, False)])
def test_any_other_end_is_reported(tmp_path, status, live):
    with pytest.raises(ApiError, match="has stopped"):
        ask_and_order(tmp_path, status, live)
