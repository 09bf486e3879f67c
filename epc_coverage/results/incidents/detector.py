"""Recognises incidents in the robots' beacons, in their silence, and in simulated contacts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from epc_coverage.geometry.pose import Pose
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.results.ground_truth import PERSON, WALL, Contact
from epc_coverage.results.incidents import incident as codes
from epc_coverage.results.incidents.causes import (
    LAST_CHARGE,
    NO_BEACON,
    NO_WAY_HOME,
    Diagnosis,
    diagnoses,
)
from epc_coverage.results.incidents.episodes import Episodes, OnChange
from epc_coverage.results.incidents.idleness import idleness_in_words
from epc_coverage.results.incidents.incident import Incident
from epc_coverage.robot import messages as said
from epc_coverage.robot.coverage.partition_client import IDLE_S
from epc_coverage.robot.messages import Beacon, Status

SILENT_AFTER_S = 3.0
# A shorter wait, for a person or another robot, is part of the work.
_BLOCKED_AFTER_S = 10.0
_NOBODY_WORKS_AFTER_S = 60.0
# A robot that starts is lost until its first scan.
_FIRST_SCAN_S = 3.0
# A real robot cannot say that its battery is flat. It falls silent with less than this.
ALL_BUT_EMPTY = 0.02
_REVIEW_S = 0.2
_FLEET = "", codes.NOBODY_WORKS
_OPENINGS = {
    codes.STUCK: "is stuck",
    codes.LOST: "is lost",
    codes.BUMPED: "bumped",
    codes.CLIFF: "met a drop",
    codes.SILENT: "is silent",
    codes.FLAT: "is flat",
    codes.BLOCKED: "is blocked",
    codes.CANNOT_DOCK: "cannot charge",
}
_AFTER_CONTACT = {
    WALL: ("a wall or an obstacle", "Raise the margin, or draw a keep-out there."),
    PERSON: (PERSON, "Lower its speed, or have it work while nobody is about."),
}
_AFTER_ROBOTS_TOUCH = "Check both robots' radius, or lower their speed."


@dataclass
class _Robot:
    """What was last heard of one."""

    name: str
    last: Beacon | None = None
    heard_at: float = 0.0
    has_started: bool = False
    waiting_since: float = math.inf
    # By the code of each condition that holds, its problems so far.
    problems: dict[str, list[str]] = field(default_factory=dict)


class IncidentDetector:
    """Reports each incident as it begins, gets another cause, and ends. Its memory is bounded.

    Times are by the caller's clock, never the beacons' stamps. Call `advance` as time passes.
    """

    def __init__(self, names: Sequence[str], on_change: OnChange) -> None:
        self._robots, self._episodes = [_Robot(name) for name in names], Episodes(on_change)
        self._touching: set[tuple[str, str, str]] = set()
        self._listening_since, self._reviewed_at = math.inf, -math.inf

    def resume(self, incident: Incident) -> None:
        """One that an earlier detector left open. It lasts until a beacon says otherwise."""
        self._episodes.resume((incident.robot, incident.code), incident)
        for robot in self._robots:
            if robot.name == incident.robot:
                robot.problems[incident.code] = []

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        robot, status = self._robots[beacon.robot], beacon.status
        robot.last, robot.heard_at = beacon, now
        state = status.state
        robot.waiting_since = min(robot.waiting_since, now) if state == said.WAITING else math.inf
        robot.has_started |= state not in (said.WAITING, said.LOST)
        if state == said.DRIVING and not (status.cause or robot.problems):
            return
        found = {diagnosis.code: diagnosis for diagnosis in diagnoses(status)}
        if state == said.HOMING and status.ahead is None:
            found.setdefault(codes.BLOCKED, NO_WAY_HOME)
        elif state == said.GIVING_WAY and status.cause != said.NO_HEADWAY:
            found.pop(codes.BLOCKED, None)
        for diagnosis in found.values():
            self._hold(robot, diagnosis, now, now, _patience(robot, status, diagnosis))
        if not (status.on_duty or state in (*said.AT_REST, said.FAILED)):
            # Between two tries at its dock, a robot may have another cause to tell.
            self._release(robot, robot.problems.keys() - {*found, codes.CANNOT_DOCK}, now)
        else:
            self._release(robot, robot.problems.keys() - found.keys(), now)

    def on_contacts(self, contacts: Sequence[Contact], truth: Sequence[Beacon], now: float) -> None:
        """All that touch now. Two robots that touch are one incident, of the one listed first."""
        if not (contacts or self._touching):
            return
        touching = set()
        for number, what, _, _ in sorted(contacts):
            name = self._robots[number].name
            if (what, codes.CONTACT, name) not in touching:
                touching.add(key := (name, codes.CONTACT, what))
                thing, cure = _AFTER_CONTACT.get(what, (what, _AFTER_ROBOTS_TOUCH))
                text = f"{name} touched {thing}. {cure}"
                incident = _incident(now, name, codes.CONTACT, truth[number].pose, text)
                self._episodes.hold(key, incident, now)
        for key in self._touching - touching:
            self._episodes.release(key, now)
        self._touching = touching

    def advance(self, now: float) -> None:
        if 0 <= now - self._reviewed_at < _REVIEW_S:
            return
        self._reviewed_at, self._listening_since = now, min(self._listening_since, now)
        states = [self._review(robot, now) for robot in self._robots]
        if said.DRIVING not in states and (text := idleness_in_words(states)):
            incident = _incident(now, *_FLEET, None, text)
            self._episodes.hold(_FLEET, incident, now, _NOBODY_WORKS_AFTER_S)
        else:
            self._episodes.release(_FLEET, now)
        self._episodes.advance(now)

    def finish(self) -> None:
        """Ends what has ceased, without waiting to see whether it comes back."""
        self._episodes.advance(math.inf)

    def _review(self, robot: _Robot, now: float) -> str:
        """Notices its silence. Returns what it does, as `DRIVING` for any kind of work."""
        if robot.last is None:
            # A launch takes a while.
            if now - self._listening_since > SILENCE_S:
                self._fall_silent(robot, self._listening_since, now)
            return codes.SILENT
        if now - robot.heard_at > SILENT_AFTER_S:
            self._fall_silent(robot, robot.heard_at, now)
            return codes.SILENT
        status = robot.last.status
        if status.cause == said.OFF_HOURS or (
            status.at_work and now < robot.waiting_since + IDLE_S
        ):
            return said.DRIVING
        if codes.CANNOT_DOCK in robot.problems or status.cause == said.NO_HEADWAY:
            return said.BLOCKED
        return status.state

    def _fall_silent(self, robot: _Robot, since: float, now: float) -> None:
        """A robot that was stuck or lost is taken to stay so, since WiFi drops out."""
        if codes.SILENT in robot.problems or codes.FLAT in robot.problems:
            return
        charge = robot.last.status.charge if robot.last else None
        is_flat = charge is not None and charge < ALL_BUT_EMPTY
        self._hold(robot, LAST_CHARGE if is_flat else NO_BEACON, since, now)
        self._release(robot, {codes.BUMPED, codes.CLIFF, codes.BLOCKED}, since)

    def _hold(
        self, robot: _Robot, diagnosis: Diagnosis, since: float, now: float, patience: float = 0.0
    ) -> None:
        code, problem, cure, _ = diagnosis
        key, problems = (robot.name, code), robot.problems.setdefault(code, [])
        if is_news := problem not in problems:
            problems.append(problem)
        text = f"{robot.name} {_OPENINGS[code]}: {', and then '.join(problems)}. {cure}"
        pose = robot.last.pose if robot.last else None
        self._episodes.hold(key, _incident(since, *key, pose, text), now, patience)
        if is_news and len(problems) > 1:
            self._episodes.reword(key, text)

    def _release(self, robot: _Robot, ended: Iterable[str], now: float) -> None:
        for code in ended:
            robot.problems.pop(code, None)
            self._episodes.release((robot.name, code), now)


def _patience(robot: _Robot, status: Status, diagnosis: Diagnosis) -> float:
    """How long a condition must last to be an incident."""
    if diagnosis.code == codes.BLOCKED and status.cause != said.NO_HEADWAY:
        return _BLOCKED_AFTER_S
    if diagnosis.code == codes.LOST and not (robot.has_started or status.cause in said.DOUBTS):
        return _FIRST_SCAN_S
    return 0.0


def _incident(time: float, robot: str, code: str, pose: Pose | None, text: str) -> Incident:
    x, y = (pose.x, pose.y) if pose else (None, None)
    return Incident(time, None, robot, code, x, y, text)
