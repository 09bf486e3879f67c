"""Keeps a robot's pose through restarts of AMCL and the base, and says which pose AMCL is owed.

AMCL publishes nothing until it is given a pose, and then answers on its next scan. It can miss
the message, and holds one that comes before it is active, so an offer is repeated until answered.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.robot.localisation.fusion import PoseFusion
from epc_coverage.robot.localisation.last_pose import LastPose

# For the latched fix of an AMCL that is localised already.
PATIENCE_S = 3.0
REPEAT_S = 2.0
# As far as odometry alone is believed: while driving without a fix, and from a saved pose.
UNAIDED_M, SAVED_REACH_M = 1.0, 3.0
_ZERO = Pose(0.0, 0.0, 0.0)
# Kobuki's own limit, which teleoperation can reach.
_TOP_SPEED, _TOP_TURN_RATE, _JUMP_M = 0.7, math.tau, 0.3


class Spread(NamedTuple):
    """How far two poses may be apart, in position and in heading."""

    metres: float
    radians: float

    def holds(self, a: Pose, b: Pose, times: float = 1.0) -> bool:
        is_near = a.distance_to(b) <= times * self.metres
        return is_near and abs(wrap_angle(a.yaw - b.yaw)) <= times * self.radians


_JUST_RESET, _UNMOVED, _AT_START = Spread(0.01, 0.03), Spread(0.05, 0.2), Spread(0.3, 0.3)
# A base stops when commands do. Kobuki's driver outlives its power, and then adds up a jump.
_SILENCE_S, _COMING_TO_REST = 2.0, Spread(0.6, 1.8)
START, SAVED, CARRIED, OPERATOR = "its start", "its saved pose", "its last pose", "the pose given"
FOUND, DOCK = "the pose that its scans fit", "the pose of its dock"
# Standard deviations; an operator's are RViz's.
_SPREADS = {
    START: Spread(0.2, 0.15),
    SAVED: Spread(0.15, 0.15),
    CARRIED: Spread(0.1, 0.1),
    OPERATOR: Spread(0.5, 0.26),
    FOUND: Spread(0.1, 0.1),
    DOCK: Spread(0.1, 0.1),
}


class InitialPose(NamedTuple):
    """A pose for AMCL, at the stamp of the latest odometry."""

    stamp: float
    pose: Pose
    spread: Spread
    source: str


class Publishers(NamedTuple):
    """Who is running. An id stands for one run of a publisher."""

    amcls: frozenset[str] = frozenset()
    bases: frozenset[str] = frozenset()
    # Whether anybody would receive an initial pose.
    listening: bool = False


@dataclass
class _Offer:
    """An initial pose that AMCL has yet to answer."""

    source: str
    # `pose` held where odometry read `odometry`; None is wherever it reads first.
    pose: Pose
    odometry: Pose | None
    due: float = -math.inf
    times_sent: int = 0
    # Fixes from scans before this stamp do not answer it.
    since: float = -math.inf

    def carried_to(self, odometry: Pose) -> Pose:
        return self.pose.compose((self.odometry or odometry).inverse()).compose(odometry)


class LocalisationSupervisor:
    """Decides which of AMCL's fixes to believe, and when AMCL must be given a pose.

    Stamps are the robot's; `now` is any steady clock.
    """

    def __init__(
        self,
        start: Pose | None,
        speed: float,
        saved: LastPose | None = None,
        doubt: str = "",
        period: float = 0.0,
    ) -> None:
        """`doubt` is a reason not to believe that the robot is at its start.

        Odometry may come as seldom as once a `period`.
        """
        self._longest_step = 1.5 * period
        self._start, self._saved, self._doubt = start, saved, doubt
        self._top_speed = max(speed, _TOP_SPEED)
        # A new object whenever what came before no longer holds.
        self.fusion, self._publishers = PoseFusion(), Publishers()
        self._stamp = -math.inf
        self._odometry: Pose | None = None
        self._offer: _Offer | None = None
        self._amcls_seen: frozenset[str] = frozenset()
        # The base drivers that were running at the latest odometry.
        self._bases: frozenset[str] = frozenset()
        self._last_fix: tuple[float, Pose] | None = None
        self._listening_since, self._sent_at, self._unaided = math.inf, -math.inf, 0.0
        # Whether AMCL has followed odometry that may have been false.
        self._is_misled = False
        # Whether AMCL last started from a pose that a person gave, which is rough but not far off.
        self.was_placed_by_hand = False
        # The pose of its dock, while its base says that it has power.
        self.docked_at: Pose | None = None
        # Why only an operator can help, if that is so.
        self.waiting_because = ""

    def pose(self) -> Pose | None:
        """Only ever one that AMCL gave, carried on by odometry."""
        return self.fusion.pose() if self._unaided <= UNAIDED_M else None

    def last_pose(self) -> LastPose | None:
        pose = self.fusion.pose()
        if pose is None or self._odometry is None:
            return None
        return LastPose(pose, self._odometry, self._bases, self._start)

    def on_publishers(self, publishers: Publishers, now: float) -> None:
        restarted = self._amcls_seen and publishers.amcls - self._amcls_seen
        self._publishers, self._amcls_seen = publishers, publishers.amcls or self._amcls_seen
        ready = publishers.listening and publishers.amcls
        self._listening_since = min(self._listening_since, now) if ready else math.inf
        if restarted:
            self._listening_since = now
            self._offer_last_pose()

    def on_odometry(self, stamp: float, odometry: Pose) -> None:
        before, seconds = self._odometry, stamp - self._stamp
        if before and self._is_reset(before, odometry, seconds):
            self._on_reset(stamp, before, odometry)
        elif (
            before
            and seconds > max(_SILENCE_S, self._longest_step)
            and not _COMING_TO_REST.holds(before, odometry)
        ):
            self._is_misled, self._offer, self._last_fix = True, None, None
            self._restart_fusion(stamp, odometry, None)
            self.waiting_because = "its odometry jumped in a silence, as if its base was off"
        elif before and self._amcls_seen:
            self._unaided += before.distance_to(odometry)
        if self._offer and self._offer.odometry is None:
            self._offer.odometry = odometry
        self._stamp, self._odometry, self._bases = stamp, odometry, self._publishers.bases
        self.fusion.on_odometry(stamp, odometry)

    def on_fix(self, stamp: float, pose: Pose) -> None:
        if self._is_misled or not self._answers_offer(stamp, pose):
            return
        # After an outage the latched fix comes again, older than the odometry that is remembered.
        if (stamp, pose) != self._last_fix or self._offer:
            self.fusion.on_fix(stamp, pose)
        if self._offer:
            self.was_placed_by_hand = self._offer.source in (START, OPERATOR, DOCK)
        self._last_fix, self._offer = (stamp, pose), None
        self._unaided, self.waiting_because = 0.0, ""

    def on_operator(self, pose: Pose, now: float) -> None:
        """AMCL is sent the same message. Until it answers, the robot has no pose."""
        self._is_misled = False
        # An initial pose of ours may have overtaken it.
        crossed = now - self._sent_at < REPEAT_S
        due = now if crossed else now + REPEAT_S
        self._offer = _Offer(OPERATOR, pose, self._odometry, due, times_sent=0 if crossed else 1)
        self._restart_fusion(self._stamp, self._odometry, None)
        self.waiting_because = ""

    def on_found(self, pose: Pose) -> None:
        """Scans have shown where the robot is now, and AMCL is wrong. It is told so."""
        self._offer = _Offer(FOUND, pose, self._odometry)
        self._is_misled, self._unaided, self.waiting_because = False, 0.0, ""
        self._restart_fusion(self._stamp, self._odometry, pose)

    def due_initial_pose(self, now: float) -> InitialPose | None:
        if self._is_misled or self._odometry is None or not self._publishers.listening:
            return None
        if not (self._offer or self._last_fix) and now - self._listening_since >= PATIENCE_S:
            self._offer = self._first_offer(self._odometry)
        offer = self._offer
        if offer is None or now < offer.due:
            return None
        offer.due, self._sent_at = now + REPEAT_S, now
        offer.times_sent += 1
        pose = offer.carried_to(self._odometry)
        return InitialPose(self._stamp, pose, _SPREADS[offer.source], offer.source)

    def _first_offer(self, odometry: Pose) -> _Offer | None:
        saved, start, bases = self._saved, self._start, self._publishers.bases
        if saved and not bases:
            return None
        same_base = saved and bases <= saved.bases and not _fell_to_zero(saved.odometry, odometry)
        if saved and same_base and saved.odometry.distance_to(odometry) <= SAVED_REACH_M:
            return _Offer(SAVED, saved.pose, saved.odometry)
        if self.docked_at:
            self.waiting_because = ""
            return _Offer(DOCK, self.docked_at, odometry)
        if same_base:
            self.waiting_because = "it was driven too far from its saved pose"
        elif start is None:
            self.waiting_because = "the scenario gives it no start of x, y and yaw"
        elif self._doubt:
            self.waiting_because = self._doubt
        elif not _UNMOVED.holds(odometry, _ZERO):
            self._doubt = "it has moved since its base started, so it may not be at its start"
        elif saved and saved.start == start and not _AT_START.holds(saved.pose, start):
            self.waiting_because = "it was last seen away from its start, and its base restarted"
        else:
            return _Offer(START, start, odometry)
        self.waiting_because = self.waiting_because or self._doubt
        return None

    def _offer_last_pose(self) -> None:
        if self._offer:
            self._offer.due = -math.inf
        elif pose := self.fusion.pose():
            self._offer = _Offer(CARRIED, pose, self._odometry)
        elif self._last_fix:
            self._offer = _Offer(CARRIED, self._last_fix[1], None)

    def _answers_offer(self, stamp: float, fix: Pose) -> bool:
        """An AMCL that has not taken the offer yet reports a pose that is known to be wrong."""
        offer = self._offer
        if not (offer and self._odometry and self._publishers.listening):
            return True
        if offer.source in (START, SAVED, DOCK):
            return True
        # Wider with each try, in case it is the scan that pulls AMCL away.
        leeway = 2 * min(offer.times_sent, 3)
        expected = offer.carried_to(self._odometry)
        near = _SPREADS[offer.source].holds(fix, expected, leeway)
        return offer.times_sent > 0 and stamp >= offer.since and near

    def _is_reset(self, before: Pose, after: Pose, seconds: float) -> bool:
        # A clock that was set back hides how long odometry was silent.
        farthest = self._top_speed * seconds + _JUMP_M if seconds >= 0 else _COMING_TO_REST.metres
        moved = before.distance_to(after)
        # We may have missed a new driver's first readings.
        new_driver = self._bases and not self._publishers.bases <= self._bases
        from_zero = new_driver and moved > after.distance_to(_ZERO) + _UNMOVED.metres
        if moved > farthest or from_zero:
            return True
        # With few readings, driving back to the start also ends in a fall to zero.
        return _fell_to_zero(before, after) and not (
            seconds <= self._longest_step
            and Spread(self._top_speed, _TOP_TURN_RATE).holds(before, after, times=seconds)
        )

    def _on_reset(self, stamp: float, before: Pose, after: Pose) -> None:
        """A base stands while its driver is down, but AMCL takes the jump for a drive."""
        self._offer_last_pose()
        if offer := self._offer:
            # A scan is stamped at its beginning, so the first with new odometry may be older.
            self._offer = _Offer(offer.source, offer.carried_to(before), after, since=stamp - 0.5)
        self._restart_fusion(stamp, after, self.fusion.pose())

    def _restart_fusion(self, stamp: float, odometry: Pose | None, pose: Pose | None) -> None:
        self.fusion = PoseFusion()
        if odometry:
            self.fusion.on_odometry(stamp, odometry)
        if pose:
            self.fusion.on_fix(stamp, pose)


def operators_pose(stamp: float, pose: Pose) -> InitialPose:
    """As RViz sends it."""
    return InitialPose(stamp, pose, _SPREADS[OPERATOR], OPERATOR)


def _fell_to_zero(before: Pose, after: Pose) -> bool:
    return _JUST_RESET.holds(after, _ZERO) and not _UNMOVED.holds(before, after)
