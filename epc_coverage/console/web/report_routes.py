"""The API for the days of a recording, and their reports."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from http import HTTPStatus
from pathlib import Path
from typing import Any

from aiohttp import web

from epc_coverage.console.errors import ApiError
from epc_coverage.console.reports import recorded_days
from epc_coverage.console.web.fleet_link import FleetLink
from epc_coverage.console.web.guard import API
from epc_coverage.console.web.worker import Worker

_MOST_AT_ONCE = 2
# The page has a policy of its own. The sandbox keeps it from the console's origin.
_HEADERS = {"Content-Security-Policy": "sandbox allow-scripts allow-modals; frame-ancestors 'none'"}


class ReportRoutes:
    """Each report is made by a worker of its own, whose memory ends with it."""

    def __init__(self, command: Sequence[str], settings: dict[str, Any], fleet: FleetLink) -> None:
        self._command, self._settings, self._fleet = command, settings, fleet
        self._places = asyncio.Semaphore(_MOST_AT_ONCE)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(API + "/reports", self._list),
            web.get(API + "/reports/{day}", self._report),
        ]

    async def _list(self, _: web.Request) -> web.Response:
        return web.json_response((await self._days())[1])

    async def _report(self, request: web.Request) -> web.Response:
        day, (folder, days) = request.match_info["day"], await self._days()
        if day not in (each["date"] for each in days):
            raise ApiError(HTTPStatus.NOT_FOUND, "The recording holds no such day.")
        if self._places.locked():
            text = "Other reports are being made. Try again in a minute."
            raise ApiError(HTTPStatus.TOO_MANY_REQUESTS, text)
        async with self._places:
            worker = await Worker.start(self._command, self._settings)
            try:
                page = await worker.call("report", None, folder=folder, day=day)
            finally:
                await worker.stop(patience=0)
        return web.Response(text=page, content_type="text/html", headers=_HEADERS)

    async def _days(self) -> tuple[str, list[dict[str, Any]]]:
        folder = await self._fleet.ask("recording")
        return folder, await asyncio.to_thread(recorded_days, Path(folder))
