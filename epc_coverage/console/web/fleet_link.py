"""Keeps the worker that watches the fleet running, and passes on what it says and is told."""

from __future__ import annotations

import asyncio
import itertools
from collections import deque
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from epc_coverage.console.errors import ApiError
from epc_coverage.console.web.board import Board
from epc_coverage.console.web.webhook import Webhook
from epc_coverage.console.web.worker import Worker

# The first step of a simulation may have to compile the planner.
_TIMEOUT_S = 120.0
_RESTART_AFTER_S = 2.0
_ORDERS_SHOWN = 4
# For questions. Orders are never turned away.
_MOST_WAITING = 64
_OF_A_RUN = "poses", "status", "zones", "coverage", "plans", "regions", "hazards", "saved"


class FleetLink:
    """A real fleet's worker is started again when it ends, and a simulation only on request."""

    def __init__(
        self, command: Sequence[str], settings: dict[str, Any], board: Board, webhook: Webhook
    ) -> None:
        self._command, self.settings, self._board, self._webhook = command, settings, board, webhook
        self._worker: Worker | None = None
        self._changing = asyncio.Lock()
        self._site_name, self._fault = "", ""
        self._orders: deque[dict[str, Any]] = deque(maxlen=_ORDERS_SHOWN)
        self._order_numbers = itertools.count(1)
        # A page that reconnects still shows what an earlier console has sent it.
        board.post("orders", [])

    @property
    def alerts(self) -> list[dict[str, Any]]:
        return self._webhook.open

    async def restart(self) -> None:
        async with self._changing:
            await self._restart()

    async def supervise(self) -> None:
        while True:
            worker = self._worker
            status = await asyncio.shield(worker.ended) if worker else 0
            if worker and worker is self._worker:
                if status:
                    fault = self._fault or "It has failed. The console's terminal says why."
                    self._board.post("fault", fault)
                if self.settings["live"]:
                    await asyncio.sleep(_RESTART_AFTER_S if status else 0)
                    await self._replace(worker)
                    continue
            await asyncio.sleep(_RESTART_AFTER_S / 4)

    async def stop(self) -> None:
        async with self._changing:
            await self._stop()

    async def ask(self, name: str, /, **arguments: Any) -> Any:
        if self._worker and self._worker.backlog >= _MOST_WAITING:
            raise ApiError(HTTPStatus.TOO_MANY_REQUESTS, "Too many requests are waiting already.")
        return await self._call(name, arguments)

    async def order(self, words: str, name: str, /, **arguments: Any) -> dict[str, Any]:
        """Every viewer sees it in those `words`, and then who has confirmed it."""
        order: dict[str, Any] = {"number": next(self._order_numbers), "order": words}
        self._orders.appendleft(order)
        self._board.post("orders", list(self._orders))
        try:
            answers = await self._call(name, arguments)
            order |= {"confirmed": all(each["confirmed"] for each in answers), "answers": answers}
        except ApiError as error:
            order["error"] = str(error)
            raise
        finally:
            self._board.post("orders", list(self._orders))
        return order

    def on_part(self, name: str, value: Any) -> None:
        if name == "last_words":
            self._fault = value
            return
        if name == "site":
            self._site_name = value["name"]
            self._board.post("fault", None)
        elif name == "alerts":
            about = {"site": self._site_name, "simulated": not self.settings["live"]}
            self._webhook.on_alerts(value, about)
        self._board.post(name, value)

    async def _call(self, name: str, arguments: dict[str, Any]) -> Any:
        worker = await self._running_worker()
        try:
            return await worker.call(name, _TIMEOUT_S, **arguments)
        except ApiError:
            if not self._is_rejoining(worker):
                raise
        # No order does harm by being given twice.
        return await (await self._running_worker()).call(name, _TIMEOUT_S, **arguments)

    async def _running_worker(self) -> Worker:
        async with self._changing:
            if self._worker and self._is_rejoining(self._worker):
                await self._restart()
            worker = self._worker
        if worker is None or worker.ended.done():
            text = f"The console is not joined to a fleet. {self._fault}"
            raise ApiError(HTTPStatus.SERVICE_UNAVAILABLE, text.strip())
        return worker

    def _is_rejoining(self, worker: Worker) -> bool:
        """One that ends without a fault has found that the fleet is not as it thought."""
        return self.settings["live"] and worker.ended.done() and not worker.ended.result()

    async def _replace(self, worker: Worker) -> None:
        async with self._changing:
            if worker is self._worker:
                await self._restart()

    async def _restart(self) -> None:
        """A fault stays on the page until the new worker has got as far as the site."""
        await self._stop()
        for part in _OF_A_RUN:
            self._board.post(part, None)
        # A simulation begins with no trouble. A real fleet has what it had.
        self.on_part("alerts", self.alerts if self.settings["live"] else [])
        self._fault, settings = "", self.settings | {"alerts": self.alerts}
        self._worker = await Worker.start(self._command, settings, self.on_part)

    async def _stop(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            await worker.stop()
