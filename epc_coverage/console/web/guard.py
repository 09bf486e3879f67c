"""What every request must pass: its host, its origin, its size and its token."""

from __future__ import annotations

import asyncio
import contextlib
import ipaddress
import socket
import weakref
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import Any

from aiohttp import hdrs, web
from yarl import URL

from epc_coverage.console.errors import ApiError, status_of
from epc_coverage.console.web.tokens import OPERATOR, Tokens
from epc_coverage.errors import EpcError

API = "/api/v1"
MOST_BODY_BYTES, MOST_CONNECTIONS = 2**20, 256
_BODY_S = 20.0
# A link cannot carry a header.
_TOKEN_IN_LINK = f"{API}/reports/"
_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'"
_HEADERS = {
    "Content-Security-Policy": f"{_POLICY}; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def is_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class Guard:
    """`public` is the address at which a proxy offers the console."""

    def __init__(self, tokens: Tokens, host: str, public: URL | None) -> None:
        self._tokens, self._is_local = tokens, is_loopback(host)
        own = socket.gethostname().lower()
        self._names = {host.lower(), *(() if self._is_local else (own, f"{own}.local"))}
        self._names |= {public.raw_host or ""} if public else set()
        self._public_origin = str(public.origin()) if public else None
        # By the connections that have shown a token, the role of the last.
        self._roles: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()

    def role_of(self, request: web.Request) -> str | None:
        scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        tokens = [token] * (scheme.lower() == "bearer")
        # Nor can a browser's socket, but for this one.
        tokens += request.headers.get(hdrs.SEC_WEBSOCKET_PROTOCOL, "").split(",")[:2]
        if request.method == hdrs.METH_GET and request.path.startswith(_TOKEN_IN_LINK):
            tokens.append(request.query.get("token", ""))
        return next(filter(None, (self._tokens.role_of(each.strip()) for each in tokens)), None)

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._check_address(request)
            if request.path.startswith("/api/"):
                self._check_token(request)
                await _read_body(request)
            return await handler(request)
        except web.HTTPClientError as error:
            return _refusal(request, error.status, f"{error.reason}.")
        except EpcError as error:
            return _refusal(request, status_of(error), str(error))

    def make_room(self, server: web.Server) -> None:
        """Drops what is too many: the oldest of the connections that have the fewest rights."""
        connections = [each for each in server.connections if each.transport]
        ranks = {None: 0, OPERATOR: 2}
        ranked = sorted(connections, key=lambda each: ranks.get(self._roles.get(each.transport), 1))
        for connection in ranked[: max(len(ranked) - MOST_CONNECTIONS, 0)]:
            if connection.transport:
                connection.transport.abort()

    def _check_address(self, request: web.Request) -> None:
        """Another site's page may call us, or have its own name resolve to our address."""
        host, origin = request.headers.get(hdrs.HOST, "").lower(), request.headers.get(hdrs.ORIGIN)
        if not self._is_own(host):
            text = "The console is not known by that host name. Start it with --url to allow one."
            raise ApiError(HTTPStatus.FORBIDDEN, text)
        if origin is not None and origin not in (f"http://{host}", self._public_origin):
            raise ApiError(HTTPStatus.FORBIDDEN, "Pages of other origins may not use the console.")

    def _is_own(self, host: str) -> bool:
        name = (host if host.endswith("]") else host.rpartition(":")[0] or host).strip("[]")
        if name in self._names or is_loopback(name):
            return True
        # No other site can have an address as its name.
        with contextlib.suppress(ValueError):
            return bool(ipaddress.ip_address(name)) and not self._is_local
        return False

    def _check_token(self, request: web.Request) -> None:
        if not (role := self.role_of(request)):
            text = "This needs the console's token, as 'Authorization: Bearer TOKEN'."
            raise ApiError(HTTPStatus.UNAUTHORIZED, text)
        if request.transport:
            self._roles[request.transport] = role
        if role != OPERATOR and request.method not in (hdrs.METH_GET, hdrs.METH_HEAD):
            raise ApiError(HTTPStatus.FORBIDDEN, "This token can only look.")


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


async def _read_body(request: web.Request) -> None:
    """Here, so that no order is carried out whose body would have been refused."""
    try:
        if (request.content_length or 0) > MOST_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(MOST_BODY_BYTES, request.content_length or 0)
        await asyncio.wait_for(request.read(), _BODY_S)
    except asyncio.TimeoutError:
        raise web.HTTPRequestTimeout from None
    except (web.RequestPayloadError, OSError):
        raise web.HTTPBadRequest from None


def _refusal(request: web.Request, status: int, text: str) -> web.Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else {}
    if request.headers.get(hdrs.ACCEPT, "").startswith("text/html"):
        return web.Response(text=text, status=status, headers=headers)
    return web.json_response({"error": text}, status=status, headers=headers)
