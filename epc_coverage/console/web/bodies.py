"""Reads a request's JSON body."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from aiohttp import web

from epc_coverage.console.errors import ApiError
from epc_coverage.scenario import values


async def read_body(
    request: web.Request, keys: Mapping[str, values.Validator], optional: Iterable[str] = ()
) -> dict[str, Any]:
    try:
        document = json.loads(
            await request.read(),
            parse_float=values.number,
            parse_constant=values.number,
            parse_int=lambda digits: int(values.number(digits)),
        )
    except (ValueError, RecursionError, values.BadValueError) as error:
        raise ApiError(HTTPStatus.BAD_REQUEST, f"The body is not plain JSON ({error}).") from None
    required = [key for key in keys if key not in optional]
    return dict(values.validate(values.mapping(keys, required), document, "the request"))
