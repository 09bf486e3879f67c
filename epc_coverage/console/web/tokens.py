"""The two secrets of a console: one for operators, and one that can only look."""

from __future__ import annotations

import re
import secrets
from pathlib import Path
from typing import Any, NamedTuple

from epc_coverage.console.web.state import StateFile
from epc_coverage.errors import InputError
from epc_coverage.scenario import values

OPERATOR, VIEWER = "operator", "viewer"


class Tokens(NamedTuple):
    """By role."""

    operator: str
    viewer: str

    def role_of(self, token: str) -> str | None:
        given, roles = token.encode(errors="replace"), self._asdict().items()
        return next(
            (role for role, own in roles if secrets.compare_digest(given, own.encode())), None
        )


def open_tokens(state: Path | None) -> Tokens:
    """Those that the state folder holds, or else new ones."""
    file = StateFile(state, "tokens.json", dict.fromkeys(Tokens._fields, _token))
    if saved := file.read():
        if saved[OPERATOR] == saved[VIEWER]:
            raise InputError(str(file.path), VIEWER, "is the operator's too", "Delete the file.")
        return Tokens(saved[OPERATOR], saved[VIEWER])
    tokens = Tokens(secrets.token_hex(20), secrets.token_hex(20))
    try:
        file.write(**tokens._asdict())
    except OSError as error:
        problem, cure = f"cannot be used ({error.strerror})", "Name a folder that you can write."
        raise InputError(str(state), "--state", problem, cure) from None
    return tokens


def _token(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch("[A-Za-z0-9_-]{32,128}", value)):
        raise values.BadValueError("is not 32 to 128 letters and digits", "Delete the file.")
    return value
