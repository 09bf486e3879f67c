"""Mends gaps in a robot's beacons, after an outage or a restart, from that robot's own log."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, index, numbers
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status
from epc_coverage.world.pose import Pose

LOGGED_S = 120.0
# A stamp that goes back by more is from a clock that was set. Also how long a gap is asked about.
_LATEST_S = 30.0
# Stamp, x, y, yaw and whether it was covering.
_COLUMNS = 5


class Span(NamedTuple):
    """Of one robot's stamps, both ends included."""

    robot: int
    first: float
    last: float

    def to_packet(self) -> Packet:
        return {"robot": (float(self.robot),), "span": (self.first, self.last)}

    @classmethod
    def from_packet(cls, packet: Packet, fleet_size: int) -> Span:
        return cls(index(packet, "robot", fleet_size), *numbers(packet, "span", 2))

    def joined(self, other: Span) -> Span:
        return Span(self.robot, min(self.first, other.first), max(self.last, other.last))


class Logbook:
    """A robot's own latest beacons."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque()

    def add(self, beacon: Beacon) -> None:
        rows = self._rows
        rows.append((beacon.stamp, *beacon.pose, float(beacon.status.covering)))
        while not 0 <= beacon.stamp - rows[0][0] <= LOGGED_S:
            rows.popleft()

    def excerpt(self, span: Span) -> Packet:
        rows = (row for row in self._rows if span.first <= row[0] <= span.last)
        return {**span.to_packet(), "rows": tuple(value for row in rows for value in row)}


class _Gap(NamedTuple):
    span: Span
    # When the beacon that ended it arrived.
    noticed: float


class Gaps:
    def __init__(self, fleet_size: int, longest_gap: float) -> None:
        self._longest_gap = longest_gap
        self._heard = np.full(fleet_size, math.nan)
        self._open: list[_Gap] = []

    def heard(self) -> Floats:
        """Per robot, the stamp up to which nothing is missing; NaN if it was never heard."""
        heard = self._heard.copy()
        for gap in reversed(self._open):
            heard[gap.span.robot] = gap.span.first
        return heard

    def resume_from(self, heard: Floats) -> None:
        if heard.shape == self._heard.shape:
            self._heard = heard

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        robot, stamp = beacon.robot, beacon.stamp
        last = float(self._heard[robot])
        if 0 <= last - stamp < _LATEST_S:
            return
        self._heard[robot] = stamp
        if math.isnan(last) or stamp - last > self._longest_gap:
            self._open.append(_Gap(Span(robot, float(np.fmax(last, stamp - LOGGED_S)), stamp), now))

    def wanted(self, now: float) -> list[Span]:
        self._open = [gap for gap in self._open if 0 <= now - gap.noticed < _LATEST_S]
        return [gap.span for gap in self._open]

    def close_with(self, excerpt: Packet) -> list[tuple[list[Beacon], float]]:
        """For each gap that it mends: the beacons, and what turns their stamps into our time."""
        span, rows = Span.from_packet(excerpt, len(self._heard)), excerpt.get("rows")
        if not isinstance(rows, tuple) or len(rows) % _COLUMNS:
            raise MalformedMessageError(f"'rows' should hold {_COLUMNS} numbers each")
        mended = [
            gap
            for gap in self._open
            if gap.span.robot == span.robot and span.joined(gap.span) == span
        ]
        self._open = [gap for gap in self._open if gap not in mended]
        return [(_beacons(rows, gap.span), gap.noticed - gap.span.last) for gap in mended]


def _beacons(rows: tuple[float, ...], span: Span) -> list[Beacon]:
    return [
        Beacon(span.robot, stamp, Pose(x, y, yaw), Status(DRIVING if covering else WAITING))
        for stamp, x, y, yaw, covering in np.reshape(rows, (-1, _COLUMNS)).tolist()
        if span.first <= stamp <= span.last
    ]
