"""The API for watching a fleet and giving it orders."""

from __future__ import annotations

import asyncio
import math
from http import HTTPStatus
from pathlib import Path
from typing import Any

from aiohttp import web

from epc_coverage.console.errors import ApiError
from epc_coverage.console.web.bodies import read_body
from epc_coverage.console.web.fleet_link import FleetLink
from epc_coverage.console.web.guard import API
from epc_coverage.errors import one_line
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.folder import INCIDENTS
from epc_coverage.results.incidents.table import read_incidents
from epc_coverage.robot.coverage.tracker import DIRTY_RADIUS
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import read_scenario

SPEED = values.between(0, 1000, "times real time")


class FleetRoutes:
    """An order is answered once every robot has confirmed it, or time is up."""

    def __init__(self, fleet: FleetLink) -> None:
        self._fleet = fleet

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(API + "/{question:status|zones}", self._ask),
            web.get(API + "/alerts", self._alerts),
            web.get(API + "/incidents", self._incidents),
            web.post(API + "/robots/{name}/{command:pause|resume|recall}", self._command),
            web.post(API + "/robots/{name}/pose", self._locate),
            web.post(API + "/zones/{name:.+}/{kind:close|open|clean}", self._order),
            web.post(API + "/spills", self._spill),
            web.post(API + "/site/apply", self._apply),
            web.put(API + "/simulation", self._set_speed),
            web.post(API + "/simulation/restart", self._restart),
            web.post(API + "/simulation/robots/{name}/{fault:wedge|free}", self._wedge),
        ]

    async def _ask(self, request: web.Request) -> web.Response:
        return web.json_response(await self._fleet.ask(request.match_info["question"]))

    async def _alerts(self, _: web.Request) -> web.Response:
        return web.json_response(self._fleet.alerts)

    async def _incidents(self, request: web.Request) -> web.Response:
        since = values.validate(values.seconds, request.query.get("since", 0), "since")
        path = Path(await self._fleet.ask("recording"), INCIDENTS)

        def read() -> web.Response:
            rows = (row for row in read_incidents(path) if row.overlaps(since, math.inf))
            return web.json_response([row._asdict() for row in rows])

        return await asyncio.to_thread(read)

    async def _command(self, request: web.Request) -> web.Response:
        command, name = request.match_info["command"], request.match_info["name"]
        return await self._give(f"{command} {name}", "command", command=command, robot=name)

    async def _locate(self, request: web.Request) -> web.Response:
        pose = await read_body(request, dict.fromkeys(Pose._fields, values.coordinate))
        name = request.match_info["name"]
        return await self._give(f"give {name} its pose", "locate", robot=name, pose=pose)

    async def _order(self, request: web.Request) -> web.Response:
        kind, zone = request.match_info["kind"], request.match_info["name"]
        return await self._give(f"{kind} {zone}", "order", kind=kind, zone=zone)

    async def _spill(self, request: web.Request) -> web.Response:
        keys = {"x": values.coordinate, "y": values.coordinate, "radius": values.positive}
        spot = {"radius": DIRTY_RADIUS} | await read_body(request, keys, optional=["radius"])
        return await self._give(
            "mark a spill at [{x:.1f}, {y:.1f}]".format(**spot), "spill", **spot
        )

    async def _apply(self, request: web.Request) -> web.Response:
        self._require(live=True)
        saved = await read_body(request, {"version": values.text})
        return await self._give("apply the saved site", "apply", **saved)

    async def _set_speed(self, request: web.Request) -> web.Response:
        self._require(live=False)
        self._fleet.settings |= (pace := await read_body(request, {"speed": SPEED}))
        return web.json_response(await self._fleet.ask("set_speed", **pace))

    async def _restart(self, _: web.Request) -> web.Response:
        self._require(live=False)
        # A faulty file must not end the run that there is.
        file = Path(self._fleet.settings["file"])
        if file.exists() or not self._fleet.settings["bare_map"]:
            await asyncio.to_thread(read_scenario, file)
        await self._fleet.restart()
        return web.json_response(await self._fleet.ask("status"))

    async def _wedge(self, request: web.Request) -> web.Response:
        self._require(live=False)
        name, is_wedged = request.match_info["name"], request.match_info["fault"] == "wedge"
        return web.json_response(await self._fleet.ask("wedge", robot=name, is_wedged=is_wedged))

    async def _give(self, words: str, name: str, /, **arguments: Any) -> web.Response:
        order = await self._fleet.order(one_line(words), name, **arguments)
        status = HTTPStatus.OK if order["confirmed"] else HTTPStatus.BAD_GATEWAY
        return web.json_response(order, status=status)

    def _require(self, live: bool) -> None:
        if self._fleet.settings["live"] != live:
            text = f"This is only for a console {'with' if live else 'without'} --live."
            raise ApiError(HTTPStatus.CONFLICT, text)
