"""The API for drawing a site."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from aiohttp import web

from epc_coverage.console.errors import ApiError
from epc_coverage.console.web.bodies import read_body
from epc_coverage.console.web.guard import API, Handler
from epc_coverage.console.web.worker import Worker
from epc_coverage.scenario import values

_TIMEOUT_S, _MOST_WAITING = 300.0, 8
# The editor checks the draft.
_EDIT: dict[str, values.Validator] = {"version": values.text, "draft": lambda draft: draft}


class SiteRoutes:
    """One worker does it all in turn, so no two saves can overlap. It starts when first needed."""

    def __init__(self, command: Sequence[str], settings: dict[str, Any]) -> None:
        self._command, self._settings = command, settings
        self._worker: Worker | None = None
        self._starting = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        polygon = {"polygon": values.polygon}
        return [
            web.get(API + "/site", self._handler("read")),
            web.put(API + "/site", self._handler("save", _EDIT)),
            web.post(API + "/site/preview", self._handler("preview", _EDIT)),
            web.post(API + "/site/rooms", self._handler("rooms")),
            web.post(
                API + "/site/merge", self._handler("merge", polygon | {"other": values.polygon})
            ),
            web.post(API + "/site/split", self._handler("split", polygon | {"line": values.line})),
        ]

    async def stop(self) -> None:
        if self._worker:
            await self._worker.stop()

    def _handler(self, name: str, keys: Mapping[str, values.Validator] | None = None) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            arguments = await read_body(request, keys) if keys else {}
            async with self._starting:
                if self._worker is None or self._worker.ended.done():
                    self._worker = await Worker.start(self._command, self._settings)
            if self._worker.backlog >= _MOST_WAITING:
                raise ApiError(HTTPStatus.TOO_MANY_REQUESTS, "The editor is busy. Try again.")
            return web.json_response(await self._worker.call(name, _TIMEOUT_S, **arguments))

        return handle
