"""Mends gaps in a robot's beacons, after an outage or a restart, from that robot's pose history."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import Packet, index, numbers
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status

LOGGED_S = 120.0
# A stamp that goes back by more is from a clock that was set. Also how long a gap is asked about.
_LATEST_S = 30.0
# A log travels in pages that fit one frame: a longer message is lost with any of its fragments.
_PAGE_S = 5.0
# Stamp, x, y, yaw and whether it was covering.
_COLUMNS = 5


class Span(NamedTuple):
    """A stretch of one robot's pose history.

    Of one robot's stamps, both ends included.
    """

    robot: int
    first: float
    last: float

    def to_packet(self) -> Packet:
        return {"robot": (float(self.robot),), "span": (self.first, self.last)}

    @classmethod
    def from_packet(cls, packet: Packet, fleet_size: int) -> Span:
        return cls(index(packet, "robot", fleet_size), *numbers(packet, "span", 2))

    def pages(self) -> list[Span]:
        """Those that hold what a log can have of it. They are the same for all who ask."""
        first = max(self.first, self.last - LOGGED_S)
        places = range(math.floor(first / _PAGE_S), math.ceil(self.last / _PAGE_S))
        return [Span(self.robot, n * _PAGE_S, (n + 1) * _PAGE_S) for n in places]

    def within(self, other: Span) -> Span:
        return Span(self.robot, max(self.first, other.first), min(self.last, other.last))


class Excerpt(NamedTuple):
    """A page of a robot's pose history, as `_COLUMNS` numbers a row."""

    span: Span
    rows: tuple[float, ...]

    def to_packet(self) -> Packet:
        return {**self.span.to_packet(), "rows": self.rows}

    @classmethod
    def from_packet(cls, packet: Packet, fleet_size: int) -> Excerpt:
        rows = packet.get("rows")
        if not isinstance(rows, tuple) or len(rows) % _COLUMNS:
            raise MalformedMessageError(f"'rows' should hold {_COLUMNS} numbers each")
        return cls(Span.from_packet(packet, fleet_size), rows)


class PoseHistory:
    """A robot's own latest beacons."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque()

    def add(self, beacon: Beacon) -> None:
        rows = self._rows
        rows.append((beacon.stamp, *beacon.pose, float(beacon.status.covering)))
        while not 0 <= beacon.stamp - rows[0][0] <= LOGGED_S:
            rows.popleft()

    def excerpt(self, span: Span) -> Excerpt:
        rows = _steps_in(span, self._rows)
        return Excerpt(span, tuple(value for row in rows for value in row))


class _Gap(NamedTuple):
    """A span of missed beacons that is being asked for."""

    span: Span
    # When the beacon that ended it arrived, and what turns its sender's stamps into that time.
    noticed: float
    offset: float


class Gaps:
    """Notices missed beacons, and matches answers to them."""

    def __init__(self, fleet_size: int, longest_gap: float) -> None:
        self._longest_gap = longest_gap
        self._heard = [math.nan] * fleet_size
        self._open: list[_Gap] = []

    def heard(self) -> Floats:
        """Per robot, the stamp up to which nothing is missing; NaN if it was never heard."""
        heard = np.array(self._heard)
        for gap in reversed(self._open):
            heard[gap.span.robot] = gap.span.first
        return heard

    def resume_from(self, heard: Floats) -> None:
        if len(heard) == len(self._heard):
            self._heard = heard.tolist()

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        robot, stamp = beacon.robot, beacon.stamp
        last = self._heard[robot]
        if 0 <= last - stamp < _LATEST_S:
            return
        self._heard[robot] = stamp
        if math.isnan(last) or stamp - last > self._longest_gap:
            span = Span(robot, float(np.fmax(last, max(stamp - LOGGED_S, 0.0))), stamp)
            self._open += [_Gap(span.within(page), now, now - stamp) for page in span.pages()]

    def wanted(self, now: float) -> list[Span]:
        self._open = [gap for gap in self._open if 0 <= now - gap.noticed < _LATEST_S]
        spans: list[Span] = []
        for span, _, _ in self._open:
            follows = spans and (spans[-1].robot, spans[-1].last) == (span.robot, span.first)
            spans.append(span._replace(first=spans.pop().first) if follows else span)
        return spans

    def close_with(self, excerpt: Excerpt) -> list[tuple[list[Beacon], float]]:
        """For each gap that it mends: the beacons, and what turns their stamps into our time."""
        span, rows = excerpt
        mended = [
            gap
            for gap in self._open
            if gap.span.robot == span.robot and gap.span.within(span) == gap.span
        ]
        self._open = [gap for gap in self._open if gap not in mended]
        return [(_beacons(rows, gap.span), gap.offset) for gap in mended]


def _beacons(rows: tuple[float, ...], span: Span) -> list[Beacon]:
    return [
        Beacon(span.robot, stamp, Pose(x, y, yaw), Status(DRIVING if covering else WAITING))
        for stamp, x, y, yaw, covering in _steps_in(span, np.reshape(rows, (-1, _COLUMNS)).tolist())
    ]


def _steps_in(span: Span, rows: Collection[Sequence[float]]) -> list[Sequence[float]]:
    """The rows that end a step within it, after the one from which the first step began."""
    before = [row for row in rows if row[0] <= span.first]
    return before[-1:] + [row for row in rows if span.first < row[0] <= span.last]
