"""The latest of each part of the page, and the sockets on which viewers follow it.

A viewer gets nothing more until it has asked again, and then only the latest. So a slow one skips
what it has missed, and nothing is queued for it.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
from collections import Counter
from http import HTTPStatus

from aiohttp import WSMsgType, web

from epc_coverage.console.errors import ApiError

PROTOCOL = "epc"
# For each token, so that onlookers cannot keep an operator out.
MOST_VIEWERS = 32
# A viewer hears something this often, and is dropped if it has not asked again for the second.
_HEARTBEAT_S, _PATIENCE_S = 1.0, 30.0
_LONGEST_MESSAGE = 64


class Board:
    """Parts are JSON values."""

    def __init__(self) -> None:
        # Each as it is sent.
        self._parts: dict[str, str] = {}
        self._news: set[asyncio.Event] = set()
        self._viewers: Counter[str] = Counter()

    def post(self, name: str, value: object) -> None:
        self._parts[name] = f'"{name}":{json.dumps(value, separators=(",", ":"))}'
        for news in self._news:
            news.set()

    async def follow(self, request: web.Request, role: str) -> web.WebSocketResponse:
        if self._viewers[role] >= MOST_VIEWERS:
            text = f"{MOST_VIEWERS} pages are open with this token already. Close one."
            raise ApiError(HTTPStatus.SERVICE_UNAVAILABLE, text)
        # Compressing would cost time and memory for each viewer.
        socket = web.WebSocketResponse(
            protocols=[PROTOCOL], max_msg_size=_LONGEST_MESSAGE, compress=False, timeout=1.0
        )
        self._viewers[role] += 1
        self._news.add(news := asyncio.Event())
        try:
            await socket.prepare(request)
            with contextlib.suppress(OSError, asyncio.TimeoutError):
                await self._keep_up(socket, news)
            if not socket.closed and request.transport:
                # To close it politely would wait for the viewer.
                request.transport.abort()
        finally:
            self._viewers[role] -= 1
            self._news.remove(news)
        return socket

    async def _keep_up(self, socket: web.WebSocketResponse, news: asyncio.Event) -> None:
        sent: dict[str, str] = {}
        while True:
            news.clear()
            changed = [text for name, text in self._parts.items() if sent.get(name) is not text]
            sent = dict(self._parts)
            await asyncio.wait_for(socket.send_str("{" + ",".join(changed) + "}"), _PATIENCE_S)
            if (await asyncio.wait_for(socket.receive(), _PATIENCE_S)).type is not WSMsgType.TEXT:
                return
            with contextlib.suppress(asyncio.TimeoutError):
                await asyncio.wait_for(news.wait(), _HEARTBEAT_S)
