"""The package's exceptions. Only entry points turn them into an exit status."""

from __future__ import annotations

import re
from pathlib import Path

# Not `str.isprintable`, which refuses the joiners and wide spaces of some scripts.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LONGEST_PART = 1000


class EpcError(Exception):
    """A failure whose message is meant for the user."""


class InputError(EpcError):
    """Bad input: says where it is, what is wrong and how to mend it."""

    def __init__(self, source: Path | str, key: str, problem: str, cure: str) -> None:
        place = f"{source}: {key}" if key else str(source)
        super().__init__(f"{one_line(place)}: {one_line(problem)}. {one_line(cure)}")
        self.key = key


class MalformedMessageError(EpcError):
    """A message from the network that must be dropped."""


def one_line(text: str) -> str:
    """Messages quote the input, which may be huge or hold a terminal's control codes."""
    if len(text) > _LONGEST_PART:
        text = f"{text[: _LONGEST_PART // 2]} ... {text[-_LONGEST_PART // 2 :]}"
    return UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
