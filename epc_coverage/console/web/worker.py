"""The server's end of a worker process. See `channel.py`."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import json
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Any

from epc_coverage.console.channel import GRACE_S, encode
from epc_coverage.console.errors import ApiError

# A report of a long day is the largest.
_LONGEST_LINE = 2**28
_STOPPED = "The console's process for this has stopped. Its terminal says why."


class Worker:
    """One process, from its start to its end."""

    def __init__(self, process: asyncio.subprocess.Process, writer: asyncio.StreamWriter) -> None:
        self._process, self._writer, self._ids = process, writer, itertools.count()
        self._calls: dict[int, asyncio.Future[Any]] = {}
        self._is_stopping = False
        self.ended: asyncio.Task[int]

    @classmethod
    async def start(
        cls,
        command: Sequence[str],
        settings: dict[str, Any],
        on_part: Callable[[str, Any], None] = lambda *_: None,
    ) -> Worker:
        ours, theirs = socket.socketpair()
        with theirs:
            # Ctrl-C reaches only the server, and stdout is for its address alone.
            process = await asyncio.create_subprocess_exec(
                *command,
                str(theirs.fileno()),
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=sys.stderr,
                start_new_session=True,
            )
        reader, writer = await asyncio.open_connection(sock=ours, limit=_LONGEST_LINE)
        writer.write(encode(settings))
        worker = cls(process, writer)
        worker.ended = asyncio.create_task(worker._read(reader, on_part))
        return worker

    @property
    def backlog(self) -> int:
        return len(self._calls)

    async def call(self, name: str, timeout: float | None, /, **arguments: Any) -> Any:
        if self.ended.done():
            raise ApiError(HTTPStatus.SERVICE_UNAVAILABLE, _STOPPED)
        id = next(self._ids)
        self._calls[id] = call = asyncio.get_running_loop().create_future()
        try:
            self._writer.write(encode({"id": id, "do": name, "with": arguments}))
            return await asyncio.wait_for(call, timeout)
        except asyncio.TimeoutError:
            text = f"No answer came in {timeout:g} s. It may still be carried out."
            raise ApiError(HTTPStatus.GATEWAY_TIMEOUT, text) from None
        finally:
            del self._calls[id]

    async def stop(self, patience: float = GRACE_S) -> None:
        """A worker ends when its socket does."""
        self._is_stopping = True
        with contextlib.suppress(OSError, RuntimeError):
            self._writer.write_eof()
        if not (await asyncio.wait([self.ended], timeout=patience))[0]:
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()
            await asyncio.wait([self.ended])

    async def _read(self, reader: asyncio.StreamReader, on_part: Callable[[str, Any], None]) -> int:
        with contextlib.suppress(OSError, asyncio.IncompleteReadError):
            while message := json.loads(await reader.readuntil()):
                if "part" in message:
                    on_part(message["part"], message["value"])
                elif (call := self._calls.get(message["id"])) and not call.done():
                    if "error" in message:
                        call.set_exception(ApiError(message["status"], message["error"]))
                    else:
                        call.set_result(message["result"])
        self._writer.close()
        status = await self._process.wait()
        if status < 0 and not self._is_stopping:
            # It could not say so itself, and the page points to the terminal.
            text = f"A process of the console was ended by signal {-status}. Is memory short?"
            print(f"epc: error: {text}", file=sys.stderr)
        for call in self._calls.values():
            if not call.done():
                call.set_exception(ApiError(HTTPStatus.SERVICE_UNAVAILABLE, _STOPPED))
        return status
