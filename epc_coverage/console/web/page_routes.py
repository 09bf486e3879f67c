"""The page's own files. They hold nothing of a site, and need no token."""

from __future__ import annotations

from pathlib import Path

from aiohttp import web
from xstatic.pkg import leaflet

from epc_coverage.console.web.guard import Handler

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def page_routes() -> list[web.RouteDef]:
    """A route for each file, so that no path is ever made from a request."""
    own = (file for file in (Path(__file__).parents[1] / "page").iterdir() if file.suffix in _TYPES)
    files = [*own, *(Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css"))]
    return [
        web.get("/" if file.name == "index.html" else f"/static/{file.name}", _serving(file))
        for file in files
    ]


def _serving(file: Path) -> Handler:
    content = file.read_bytes()

    async def serve(_: web.Request) -> web.Response:
        return web.Response(body=content, content_type=_TYPES[file.suffix], charset="utf-8")

    return serve
