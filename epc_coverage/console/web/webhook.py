"""Posts each alert to a webhook when it is raised and when it clears, until that has worked."""

from __future__ import annotations

import asyncio
import sys
from collections import deque
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import Any

import aiohttp

from epc_coverage.console.web.state import StateFile
from epc_coverage.fleet.alerts import Alert
from epc_coverage.scenario import values

Message = dict[str, Any]
_FORMAT_VERSION = 1
_MOST_WAITING = 1000
_TIMEOUT_S, _FIRST_WAIT_S, _LONGEST_WAIT_S = 10.0, 1.0, 60.0
# These refuse one message for good, and it must not hold up the rest.
_HOPELESS = (
    HTTPStatus.BAD_REQUEST,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    HTTPStatus.UNPROCESSABLE_ENTITY,
)
_ALERT_KEYS: dict[str, values.Validator] = dict.fromkeys(Alert._fields, lambda value: value)
_SAVED_KEYS = {
    "open": values.list_of(values.mapping(_ALERT_KEYS, required=_ALERT_KEYS), "a list"),
    "waiting": values.list_of(lambda message: message, "a list"),
}


class Webhook:
    """Without a URL it only keeps the open alerts. `show` is told how delivery is going."""

    def __init__(
        self, url: str | None, state: Path | None, show: Callable[[Message], None]
    ) -> None:
        self._url, self._show = url, show
        self._file = StateFile(state, "alerts.json", _SAVED_KEYS)
        saved = self._file.read() or {"open": (), "waiting": ()}
        self.open: list[Message] = list(saved["open"])
        self._waiting: deque[Message] = deque(saved["waiting"] if url else (), _MOST_WAITING)
        self._has_work, self._fault = asyncio.Event(), ""

    def on_alerts(self, alerts: list[Message], about: Message) -> None:
        """All that are open now. `about` goes into each message."""
        before, self.open = self.open, alerts
        changes = [("cleared", alert) for alert in before if alert not in alerts]
        changes += [("raised", alert) for alert in alerts if alert not in before]
        for event, alert in changes if self._url else ():
            text = alert["text"] if event == "raised" else f"Cleared: {alert['text']}"
            message = {"format_version": _FORMAT_VERSION, "event": event, **about, **alert}
            self._waiting.append(message | {"text": text})
        if changes:
            self._note()

    async def deliver(self) -> None:
        """In order, for as long as the console runs."""
        while not self._url:
            await self._has_work.wait()
        self._note()
        wait_s, timeout = _FIRST_WAIT_S, aiohttp.ClientTimeout(total=_TIMEOUT_S)
        async with aiohttp.ClientSession(timeout=timeout) as session:
            while await self._has_work.wait():
                self._has_work.clear()
                if not self._waiting:
                    continue
                message = self._waiting[0]
                is_over, self._fault = await _post(session, self._url, message)
                if self._fault and wait_s == _FIRST_WAIT_S:
                    print(f"epc: warning: The webhook failed: {self._fault}.", file=sys.stderr)
                if is_over and message in self._waiting:
                    self._waiting.remove(message)
                self._note()
                await asyncio.sleep(0 if is_over else wait_s)
                wait_s = _FIRST_WAIT_S if is_over else min(2 * wait_s, _LONGEST_WAIT_S)

    def _note(self) -> None:
        if self._waiting:
            self._has_work.set()
        self._show({"waiting": len(self._waiting), "fault": self._fault})
        try:
            self._file.write(open=self.open, waiting=list(self._waiting))
        except OSError as error:
            print(
                f"epc: warning: Cannot save {self._file.path}: {error.strerror}.", file=sys.stderr
            )


async def _post(session: aiohttp.ClientSession, url: str, message: Message) -> tuple[bool, str]:
    """Whether that is the end of it, and any fault. The URL is often a secret, and is left out."""
    try:
        async with session.post(url, json=message, allow_redirects=False) as response:
            is_taken, status = response.status < HTTPStatus.MULTIPLE_CHOICES, response.status
    except asyncio.TimeoutError:
        return False, "it did not answer in time"
    except (aiohttp.ClientError, OSError):
        return False, "it cannot be reached"
    return is_taken or status in _HOPELESS, "" if is_taken else f"it answered {status}"
