"""Checks a script's arguments, and words the commands' refusals for a script."""

from __future__ import annotations

import contextlib
import os
import re
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.scenario import values

AnyPath = str | os.PathLike[str]
_KEYWORDS = {
    "--duration": "duration=",
    "--law": "law=",
    "--layer": "layer=",
    "--out": "folder",
    "--planner": "planner=",
    "--regions": "regions=",
    "--resolution": "resolution=",
    "--robots": "robots=",
    "--trim": "trim=",
    "--seed": "seed=",
    "--video": "path",
}
_FLAG = re.compile(rf"(?<!\S)({'|'.join(_KEYWORDS)})\b")


def checked_path(given: object, name: str) -> Path:
    """Absolute, so that it outlasts a change of the working directory."""
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(text, str) or not text or "\0" in text:
        problem = f"{reprlib.repr(given)} is not a path"
        raise InputError(name, "", problem, "Give a str or a pathlib.Path.")
    # Unlike Path's, this leaves a name such as '~draft' alone.
    return Path(os.path.expanduser(text)).absolute()  # noqa: PTH111


def checked_number(given: object, name: str, check: values.Validator) -> Any:
    # As text, like a flag: True is then no number, and a huge int no overflow.
    return values.validate(check, str(given), f"{name}=")


@contextlib.contextmanager
def flags_as_keywords() -> Iterator[None]:
    """A refusal that names a command's flag names the function's argument instead."""
    try:
        yield
    except InputError as error:
        error.args = (_FLAG.sub(lambda flag: _KEYWORDS[flag[0]], str(error)),)
        raise
