"""Puts the console together, and runs it until it is told to stop."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiohttp import web
from yarl import URL

from epc_coverage import __version__
from epc_coverage.console.web.board import Board
from epc_coverage.console.web.fleet_link import FleetLink
from epc_coverage.console.web.fleet_routes import FleetRoutes
from epc_coverage.console.web.guard import API, MOST_BODY_BYTES, Guard, add_headers
from epc_coverage.console.web.page_routes import page_routes
from epc_coverage.console.web.report_routes import ReportRoutes
from epc_coverage.console.web.site_routes import SiteRoutes
from epc_coverage.console.web.tokens import Tokens
from epc_coverage.console.web.webhook import Webhook
from epc_coverage.errors import EpcError

FLEET, EDITOR, REPORTER = "fleet", "editor", "reporter"
_IDLE_CONNECTION_S = 30.0


@dataclass(frozen=True)
class Options:
    """How a console is served."""

    host: str
    port: int
    public: URL | None
    tokens: Tokens
    state: Path | None
    webhook: str | None
    # Starts a worker, given its role. Each gets the settings.
    worker: Sequence[str]
    settings: dict[str, Any]
    # What the page shows until the fleet's worker has started.
    layout: dict[str, Any]


async def serve(options: Options, on_listening: Callable[[int], None]) -> None:
    """`on_listening` is given the port."""
    loop, board, stopping = asyncio.get_running_loop(), Board(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, it has to outlast its terminal.
        if (number, signal.getsignal(number)) != (signal.SIGHUP, signal.SIG_IGN):
            loop.add_signal_handler(number, stopping.set)
    webhook = Webhook(options.webhook, options.state, functools.partial(board.post, "webhook"))
    fleet = FleetLink([*options.worker, FLEET], dict(options.settings), board, webhook)
    fleet.on_part("site", options.layout)
    guard = Guard(options.tokens, options.host, options.public)
    editor = SiteRoutes([*options.worker, EDITOR], options.settings)
    app = web.Application(middlewares=[guard.check], client_max_size=MOST_BODY_BYTES)
    app.on_response_prepare.append(add_headers)
    app.add_routes([*page_routes(), *_session_routes(options, guard, board), *editor.routes()])
    app.add_routes(FleetRoutes(fleet).routes())
    app.add_routes(ReportRoutes([*options.worker, REPORTER], options.settings, fleet).routes())
    # A log of requests would hold tokens.
    runner = web.AppRunner(
        app, access_log=None, keepalive_timeout=_IDLE_CONNECTION_S, shutdown_timeout=0.2
    )
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(editor.stop)
        stack.push_async_callback(fleet.stop)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        listener = await _listen(runner, guard, options)
        stack.callback(listener.close)
        await fleet.restart()
        on_listening(listener.sockets[0].getsockname()[1])
        jobs = [stopping.wait(), fleet.supervise(), webhook.deliver()]
        tasks = [asyncio.ensure_future(job) for job in jobs]
        for task in tasks:
            stack.callback(task.cancel)
        # A console whose alerts have stopped must not seem to be well.
        for task in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
            task.result()


def _session_routes(options: Options, guard: Guard, board: Board) -> list[web.RouteDef]:
    async def session(request: web.Request) -> web.Response:
        return web.json_response(
            {
                "epc_version": __version__,
                "role": guard.role_of(request),
                "live": options.settings["live"],
                "viewer_token": options.tokens.viewer,
            }
        )

    async def follow(request: web.Request) -> web.StreamResponse:
        return await board.follow(request, guard.role_of(request) or "")

    return [web.get(API + "/session", session), web.get(API + "/socket", follow)]


async def _listen(runner: web.AppRunner, guard: Guard, options: Options) -> asyncio.Server:
    def accept() -> asyncio.Protocol:
        assert runner.server
        # By then the server knows of this connection.
        asyncio.get_running_loop().call_later(0, guard.make_room, runner.server)
        return runner.server()

    try:
        return await asyncio.get_running_loop().create_server(accept, options.host, options.port)
    except (OSError, UnicodeError) as error:
        raise EpcError(
            f"Cannot listen on {options.host}, port {options.port} "
            f"({getattr(error, 'strerror', error)}). Give another --port or --host."
        ) from None
