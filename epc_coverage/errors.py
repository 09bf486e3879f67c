"""The package's exceptions. Only entry points turn them into an exit status."""

from __future__ import annotations

from pathlib import Path


class EpcError(Exception):
    """A failure whose message is meant for the user."""


class InputError(EpcError):
    """Bad input: says where it is, what is wrong and how to mend it."""

    def __init__(self, source: Path | str, key: str, problem: str, cure: str) -> None:
        place = f"{source}: {key}" if key else str(source)
        super().__init__(f"{place}: {problem}. {cure}")


class MalformedMessageError(EpcError):
    """A message from the network that must be dropped."""
