"""Sends a revision to a fleet, or gets the one that it runs on."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence

from epc_coverage.ros.common.announcement import FETCH_SERVICE, REVISE_SERVICE, Announcement
from epc_coverage.ros.operator.calls import named_request
from epc_coverage.ros.operator.client import temporary_node
from epc_coverage.ros.operator.dispatch import (
    Answer,
    Dispatch,
    answers_to,
    clients_of,
    give_command,
    watch_announcements,
)

# For the announcements of the other robots, which may have a later one.
_SETTLING_S = 0.5


def send_revision(bundle: str, robots: Sequence[str], timeout: float) -> Iterator[Answer]:
    return give_command(REVISE_SERVICE, robots, timeout, named_request(scenario=bundle))


def fetch_running(timeout: float) -> str | None:
    """As a bundle; None if no robot answers in time."""
    with temporary_node("revision") as (node, spin):
        heard: list[Announcement] = []
        watch_announcements(node, heard.append)
        deadline = settled_at = time.monotonic() + timeout
        while time.monotonic() < settled_at:
            spin()
            settled_at = min(settled_at, time.monotonic() + _SETTLING_S) if heard else deadline
        for holder, *_ in sorted(heard, key=lambda each: -each.serial)[:2]:
            dispatch = Dispatch(clients_of(node, FETCH_SERVICE, [holder]), timeout)
            for answer in answers_to(dispatch, spin):
                if answer.obeyed:
                    return answer.text
    return None
