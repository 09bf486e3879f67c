"""A worker's end of its socket to the web server. Each message is one line of JSON.

The server sends requests, which are answered by their id. A worker may also publish, unasked, a
part of what the page shows.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from epc_coverage.console.errors import status_of
from epc_coverage.errors import EpcError

Request = dict[str, Any]
# By a request's name. One that takes time returns a `Future`.
Handlers = Mapping[str, Callable[..., Any]]
# For a worker to close its recording once the server has gone.
GRACE_S = 8.0


def encode(message: object) -> bytes:
    return json.dumps(message, separators=(",", ":"), allow_nan=False).encode() + b"\n"


class Channel:
    """The first message holds the worker's settings."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._lines = connection, connection.makefile("rb")
        self.settings: dict[str, Any] = json.loads(self._lines.readline())

    def listen(self, deliver: Callable[[Request | None], None]) -> None:
        """On a thread of its own. None says that the server has gone, however it ended."""

        def read() -> None:
            with contextlib.suppress(OSError):
                for line in self._lines:
                    deliver(json.loads(line))
            deliver(None)
            time.sleep(GRACE_S)
            os._exit(1)

        threading.Thread(target=read, daemon=True).start()

    def publish(self, part: str, value: object) -> int:
        """Returns its size in bytes."""
        return self._send({"part": part, "value": value})

    def answer(self, request: Request, handlers: Handlers) -> None:
        try:
            result = handlers[request["do"]](**request["with"])
        except (EpcError, OSError) as error:
            self._send({"id": request["id"], "status": status_of(error), "error": str(error)})
            return
        if isinstance(result, Future):
            result.add_done_callback(lambda _: self._reply(request, result.result()))
        else:
            self._reply(request, result)

    def _reply(self, request: Request, result: object) -> None:
        self._send({"id": request["id"], "result": result})

    def _send(self, message: object) -> int:
        line = encode(message)
        with contextlib.suppress(OSError):
            self._connection.sendall(line)
        return len(line)
