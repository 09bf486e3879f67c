"""All that decides a robot's motion: it sweeps, pauses, goes home, docks, or leaves a keep-out."""

from __future__ import annotations

import math
from collections.abc import Sequence

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.charging import ChargingPolicy
from epc_coverage.robot.behaviour.home import Home
from epc_coverage.robot.behaviour.undocking import Undocking
from epc_coverage.robot.control.pure_pursuit import PurePursuit
from epc_coverage.robot.messages import (
    CHARGING,
    DOCKING,
    HOMING,
    PARKED,
    PAUSED,
    STRAYED,
    UNDOCKING,
    WAITING,
    Beacon,
    Scan,
    Status,
)
from epc_coverage.robot.navigation.local_planner import Decision, LocalPlanner, Steering
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.world.obstruction import without_keepouts
from epc_coverage.world.site import Site

_AT_APPROACH, _AT_START = 0.2, 0.1
# Further from its way out of a keep-out, a robot has been carried, or localised anew.
_MOVED_AWAY = 0.5
# Without contact by then, a robot goes back and approaches anew. A base that docks by itself
# first looks round for the dock.
_DOCKING_S, _OWN_DOCKING_S = 30.0, 120.0
# Contacts bounce.
_LOST_CONTACT_S = 5.0
# With nowhere to go for this long, it goes to see whether what shut it in is still there.
_IDLE_S = 20.0
_RETRY_ROUTE_S = 1.0


class Mission:
    def __init__(
        self, site: Site, robot: int, steering: Steering = PurePursuit, base_docks: bool = False
    ) -> None:
        """With `base_docks`, another program does the `DOCKING`, onto a real dock."""
        self._site, self._number, self._steering = site, robot, steering
        own = site.scenario.robots[robot]
        self._driver = LocalPlanner(site, robot, steering)
        # Drives by the real walls alone, while the robot is inside a keep-out.
        self._escort: LocalPlanner | None = None
        place, self._has_dock = own.dock or own.start, own.dock is not None
        self._home = Home(site, own, place) if place else None
        # May be switched off while that program is missing.
        self.base_docks = base_docks and self._has_dock
        self._undocking = Undocking(site, robot) if self.base_docks else None
        self.duty = ChargingPolicy(site.scenario, robot, self._seconds_home)
        self.paused = False
        # How far it is on its way home, and since when; None while it works.
        self._stage: str | None = None
        self._stage_began = self._routed_at = -math.inf
        self._idle_since = math.inf

    @property
    def path(self) -> TrackedPath | None:
        """What is being driven. Without one, the decision's velocity is for the base itself."""
        return (self._escort or self._driver).path

    @property
    def obstacles(self) -> Ints:
        """Flat cells; a new object whenever they change."""
        return self._driver.obstacles.cells

    def wants_scan(self, pose: Pose) -> bool:
        """Whether even a scan that shows nothing but walls would be news."""
        return self._driver.obstacles.is_in_sight(pose)

    def follow(self, plan: Points) -> None:
        if self._stage is None and self._escort is None:
            self._driver.follow(plan)

    def on_obstructed(self) -> None:
        (self._escort or self._driver).on_obstructed()

    def on_battery(self, now: float, reading: BatteryReading) -> None:
        touches = reading.on_dock and not self.duty.battery.reading(now).on_dock
        if self._undocking and touches and self.path is None:
            self._undocking.on_dock()
        self.duty.battery.on_reading(now, reading)

    def on_docking_failed(self) -> None:
        if self._stage == DOCKING:
            self._stage_began = -math.inf

    def step(
        self, now: float, pose: Pose, beacons: Sequence[Beacon], scan: Scan | None
    ) -> Decision:
        """`beacons` are the robots' latest; its own is ignored."""
        self.duty.review(now, pose, beacons)
        if self.duty.working != (self._stage is None):
            self._enter(None if self.duty.working else HOMING, now)
        if self.paused:
            decision = _standing(PAUSED)
        elif self._site.has_keepouts and (escort := self._escort_for(pose)):
            velocity, status, _ = escort.step(now, pose, beacons, scan)
            decision = Decision(velocity, status._replace(state=STRAYED), None)
        elif backing := self._back_off(now, pose, beacons):
            decision = Decision(backing, Status(UNDOCKING), None)
        elif self._stage is None:
            decision = self._driver.step(now, pose, beacons, scan)
            self._retry_if_idle(now, decision.status.state == WAITING)
        else:
            decision = self._step_off_duty(now, pose, beacons, scan)
        told = self.duty.told(decision.status)
        return decision if told is decision.status else decision._replace(status=told)

    def _enter(self, stage: str | None, now: float) -> None:
        self._stage, self._stage_began = stage, now
        self._driver.abandon_plan()
        if self._undocking and stage in (DOCKING, CHARGING):
            self._undocking.on_dock()

    def _back_off(self, now: float, pose: Pose, beacons: Sequence[Beacon]) -> Velocity | None:
        tries_again = self._stage == HOMING and not self.duty.battery.reading(now).on_dock
        if not (self._undocking and (self._stage is None or tries_again)):
            return None
        if velocity := self._undocking.velocity(now, pose, beacons):
            self._driver.abandon_plan()
        return velocity

    def _retry_if_idle(self, now: float, idle: bool) -> None:
        self._idle_since = min(self._idle_since, now) if idle else math.inf
        if now - self._idle_since > _IDLE_S and len(self.obstacles):
            self._idle_since = math.inf
            self._driver.obstacles.forget_all()

    def _step_off_duty(
        self, now: float, pose: Pose, beacons: Sequence[Beacon], scan: Scan | None
    ) -> Decision:
        if self._home is None:
            return _standing(PARKED)
        charge, on_dock = self.duty.battery.reading(now)
        should_have_power = self._stage == CHARGING or (
            self._stage == PARKED and self._has_dock and charge is not None
        )
        if self._has_dock and on_dock:
            self._enter(CHARGING, now)
        elif should_have_power and now - self._stage_began > _LOST_CONTACT_S:
            self._enter(HOMING, now)
        if self._stage == HOMING:
            return self._head_home(self._home, now, pose, beacons, scan)
        if self._stage == DOCKING:
            return self._dock(self._home, now, pose, beacons, scan)
        return _standing(PARKED if self.duty.recalled else CHARGING)

    def _head_home(
        self, home: Home, now: float, pose: Pose, beacons: Sequence[Beacon], scan: Scan | None
    ) -> Decision:
        driver = self._driver
        if driver.path is None and math.dist(pose[:2], home.approach) < _AT_APPROACH:
            self._enter(DOCKING, now)
        elif not (driver.path or self._has_dock) and math.dist(pose[:2], home.spot) < _AT_START:
            self._enter(PARKED, now)
        elif driver.path is None and now - self._routed_at >= _RETRY_ROUTE_S:
            self._routed_at = now
            driver.head_for(pose, home.approach)
        self._retry_if_idle(now, driver.path is None)
        velocity, status, _ = driver.step(now, pose, beacons, scan)
        return Decision(velocity, status._replace(state=HOMING), None)

    def _dock(
        self, home: Home, now: float, pose: Pose, beacons: Sequence[Beacon], scan: Scan | None
    ) -> Decision:
        wanted = STILL if self.base_docks else home.creep(pose)
        # Without word of a battery there is no contact to wait for.
        unpowered = not self._has_dock or self.duty.battery.reading(now).charge is None
        if wanted == STILL and unpowered and not self.base_docks:
            self._enter(PARKED, now)
        elif now - self._stage_began > (_OWN_DOCKING_S if self.base_docks else _DOCKING_S):
            self._enter(HOMING, now)
        velocity, status = self._driver.inch(pose, wanted, home.spot, beacons, scan)
        return Decision(velocity, status._replace(state=DOCKING), None)

    def _escort_for(self, pose: Pose) -> LocalPlanner | None:
        way = self._escort.path if self._escort else None
        if way is None or math.dist(pose[:2], way.points[way.passed]) > _MOVED_AWAY:
            self._escort = None
        site, cell = self._site, self._site.grid.cell_at(pose.x, pose.y)
        if self._escort or not site.grid.holds(*cell) or site.free[cell]:
            return self._escort
        if site.mapped_free[cell]:
            self._escort = LocalPlanner(
                site.derived(without_keepouts), self._number, self._steering
            )
            self._escort.follow(self._escort.router.route(pose, site.floor.__getitem__))
            self._driver.abandon_plan()
        return self._escort

    def _seconds_home(self, pose: Pose) -> float:
        """Round what it knows to be in the way; through it, if there is no way round."""
        sites = self._driver.obstacles.site, self._site
        ways = (self._home.seconds_from(site, pose) for site in sites) if self._home else ()
        return next((seconds for seconds in ways if seconds < math.inf), 0.0)


def _standing(state: str) -> Decision:
    return Decision(STILL, Status(state), None)
