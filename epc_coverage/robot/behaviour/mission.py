"""What a robot does in each mode, and when it changes from one to another."""

from __future__ import annotations

import math
from collections.abc import Callable

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.planning.paths import arc_lengths
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.charging import ChargingPolicy
from epc_coverage.robot.behaviour.dock_contact import PresumedContact, nearest_dock
from epc_coverage.robot.behaviour.evacuation import Evacuation
from epc_coverage.robot.behaviour.headway import Headway
from epc_coverage.robot.behaviour.home import Homes
from epc_coverage.robot.behaviour.idling import Idling
from epc_coverage.robot.behaviour.keepout_recovery import KeepoutRecovery
from epc_coverage.robot.behaviour.recovery import Recovery
from epc_coverage.robot.behaviour.state_machine import Mode, ModeEvent, StateMachine
from epc_coverage.robot.behaviour.tool_switch import ToolSwitch
from epc_coverage.robot.behaviour.undocking import Undocking
from epc_coverage.robot.behaviour.working_hours import WorkingHours
from epc_coverage.robot.control.motion import Dock
from epc_coverage.robot.control.pure_pursuit import PurePursuit
from epc_coverage.robot.messages import (
    CANNOT_DOCK,
    NO_CAUSE,
    NO_FREE_DOCK,
    NO_HEADWAY,
    NO_TOUCH,
    OFF_HOURS,
    Situation,
)
from epc_coverage.robot.navigation.hazard_map import HazardMap
from epc_coverage.robot.navigation.local_planner import (
    STAND,
    Decision,
    LocalPlanner,
    Progress,
    Steering,
)
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.robot.runtime import Runtime
from epc_coverage.world.access import own_site
from epc_coverage.world.site import Site

_AT_APPROACH, _AT_START = 0.2, 0.1
# Without contact by then, a robot goes back and approaches anew. A base that docks by itself
# first looks round for the dock.
_DOCKING_S, _OWN_DOCKING_S = 30.0, 120.0
# Contacts bounce.
_LOST_CONTACT_S = 5.0
_RETRY_ROUTE_S = 1.0
# A stretch of a tour is shorter, and would have to wait a whole lap if it were dropped.
_LONG_PLAN_S = 60.0
_MAY_UNDOCK = Mode.COVERING, Mode.HOMING, Mode.LEAVING_ZONE
_UNDER_WAY = Mode.HOMING, Mode.LEAVING_ZONE
_GOING_HOME = Mode.HOMING, Mode.DOCKING
_AT_HOME_OR_GOING = *_GOING_HOME, Mode.CHARGING, Mode.PARKED
_AT_DOCK = Mode.DOCKING, Mode.CHARGING, Mode.PARKED, Mode.UNDOCKING
# This near to its dock, what presses the bumper is the dock.
_AGAINST_DOCK = 0.25
# A robot learns that it is lost this long after it became so, at most.
_LOST_SINCE_S = 3.0


class Mission:
    """Fires the state machine's events, and decides on a motion for the mode that results."""

    def __init__(
        self,
        site: Site,
        robot: int,
        steering: Steering = PurePursuit,
        base_docks: bool = False,
        runtime: Runtime | None = None,
        base_undocks: bool = False,
    ) -> None:
        """With `base_docks`, the base's own program drives onto a real dock, and so on."""
        spec = site.scenario.robots[robot]
        own = own_site(site, robot)
        runtime = runtime or Runtime()
        self._site, self._number, self._has_dock = site, robot, bool(spec.docks)
        self._search = search = runtime.search
        is_told = spec.battery.reports_dock
        self._contact = PresumedContact(spec.docks) if spec.docks and not is_told else None
        self._tool = ToolSwitch(site, robot)
        self._machine = StateMachine()
        self._planner = LocalPlanner(own, robot, steering, search)
        self._keepout = KeepoutRecovery(own_site(site.opened, robot), robot, steering, search)
        self._evacuation = Evacuation(site, robot, steering, search)
        self.hazards = HazardMap(site, robot, runtime.checkpoints)
        self.recovery = Recovery(site, robot, self.hazards)
        self._headway = Headway(spec)
        self._is_recovering = self._docking_has_failed = False
        self._homes = Homes(site, robot, search)
        self._home = self._homes.current(None)
        has_real_dock = base_docks and self._has_dock
        self.undocking = Undocking(site, robot, base_undocks) if has_real_dock else None
        self.charging = ChargingPolicy(site, robot, self._seconds_home)
        self._hours = WorkingHours(site.scenario, runtime)
        self._has_work = bool(own.demand.importance.any())
        # The operator's command, which only the operator lifts.
        self.recalled = False
        # Whether this attempt at docking is left to the base.
        self._base_docks = False
        self._routed_at = self._powered_at = self._held_at = -math.inf
        self._idling = Idling(spec, self._planner)
        self._behaviours: dict[Mode, Callable[[Situation], Decision]] = {
            Mode.COVERING: self._cover,
            Mode.HOMING: self._head_home,
            Mode.DOCKING: self._dock,
            Mode.CHARGING: self._rest,
            Mode.PARKED: self._rest,
            Mode.UNDOCKING: self._undock,
            Mode.LEAVING_KEEPOUT: lambda situation: self._keepout.step(
                situation, self.hazards.cells
            ),
            Mode.LEAVING_ZONE: lambda situation: self._evacuation.step(
                situation, self.hazards.cells
            ),
        }

    @property
    def mode(self) -> Mode:
        return self._machine.mode

    @property
    def on_duty(self) -> bool:
        return not (self._rests or self.charging.needs_charge)

    @property
    def is_bound_for_dock(self) -> bool:
        """Or on one. Otherwise its home is a place to wait."""
        return self._home.is_dock

    @property
    def shared_dock(self) -> int | None:
        return self.charging.booking.dock if self.charging.booking else None

    @property
    def is_stuck(self) -> bool:
        """Whether it needs a person to free it."""
        return self.recovery.is_stuck or self._keepout.is_deep

    @property
    def path(self) -> TrackedPath | None:
        return self._active_planner.path

    @property
    def obstacles(self) -> Ints:
        """The flat cells that the robot keeps clear of; a new object whenever they change."""
        return self._planner.obstacles.cells

    def step(self, situation: Situation) -> tuple[Mode, Decision]:
        """The mode in which this step is driven, and how."""
        self._review(situation)
        self._update_mode(situation.now, situation.pose)
        mode, decision = self._machine.mode, self._recover(situation)
        return mode, self._with_headway(situation, decision or self._behaviours[mode](situation))

    def wait(self, situation: Situation) -> tuple[Mode, Decision]:
        """In the place of `step`, while a hold keeps the robot still."""
        self._review(situation)
        self._fire_duty(situation.now)
        return self._machine.mode, STAND

    def on_held(self, now: float) -> None:
        """Docking and undocking get their full time again after a hold."""
        self._held_at = now
        self._headway.restart()
        self.recovery.progress.restart()
        if self.undocking:
            self.undocking.on_held(now)

    def on_lost(self, now: float) -> None:
        """Its path, and all that it has just seen or felt, may lie elsewhere than it thought."""
        self._planner.abandon_plan()
        self._planner.obstacles.forget_all()
        self.hazards.retract(now - _LOST_SINCE_S)
        self._keepout.on_lost()
        self._evacuation.on_lost()
        self.recovery.reset()
        self._fire(ModeEvent.DOCKING_FAILED, now)

    def apply(self, site: Site) -> None:
        """The path is dropped, since it may cross a new keep-out."""
        earlier, self._site, own = self._site, site, own_site(site, self._number)
        if site.opened is not earlier.opened or site.closed == earlier.closed:
            self._keepout.apply(own_site(site.opened, self._number))
            self._hours.apply(site.scenario)
            for part in (self.undocking, self._tool, self.hazards):
                if part:
                    part.apply(site)
        self._planner.apply(own)
        self._evacuation.apply(site)
        self.charging.apply(site)
        self._homes = Homes(site, self._number, self._search)
        self._has_work = bool(own.demand.importance.any())

    def follow(self, plan: Points) -> None:
        if self.mode is Mode.COVERING:
            self._planner.follow(plan)

    def drop_long_plan(self) -> None:
        path, speed = self._planner.path, self._site.scenario.robots[self._number].speed
        if (
            self.mode is Mode.COVERING
            and path
            and arc_lengths(path.rest)[-1] > _LONG_PLAN_S * speed
        ):
            self._planner.abandon_plan()

    def remembers_obstacle_near(self, pose: Pose) -> bool:
        return self._planner.obstacles.is_in_sight(pose)

    def inhibits_tool(self, now: float, pose: Pose) -> bool:
        # A robot that backs away does not look round, and may have bumped into somebody.
        return self._tool.is_inhibited(
            now, pose, None if self._is_recovering else self._planner.scene
        )

    def is_against_dock(self, pose: Pose) -> bool:
        """Whether what presses the bumper there is the dock."""
        docks = self._site.scenario.robots[self._number].docks
        return (
            bool(docks) and self.mode in _AT_DOCK and nearest_dock(docks, pose)[1] < _AGAINST_DOCK
        )

    def on_battery(self, reading: BatteryReading, now: float) -> None:
        battery = self.charging.battery
        reading = self._contact.completed(reading) if self._contact else reading
        touches = reading.on_dock and not battery.reading(now).on_dock
        if self.undocking and touches and self.path is None:
            self.undocking.on_dock()
        battery.on_reading(now, reading)

    def on_obstructed(self) -> None:
        self._active_planner.on_obstructed()

    def on_docking_ended(self, has_docked: bool, now: float) -> None:
        if has_docked:
            if self._contact:
                self._contact.on_docked()
            return
        if self.mode is Mode.DOCKING:
            self._give_up_dock(now)
        self._fire(ModeEvent.DOCKING_FAILED, now)

    def on_docking_unavailable(self) -> None:
        self._base_docks = False

    @property
    def _active_planner(self) -> LocalPlanner:
        return self._keepout.planner or self._evacuation.planner or self._planner

    @property
    def _rests(self) -> bool:
        return self.recalled or not (self._hours.are_on and self._has_work)

    def _review(self, situation: Situation) -> None:
        if self._contact:
            self._contact.on_pose(situation.pose)
        self._hours.update(situation.now)
        if self._has_dock:
            self.charging.review(situation, self._hours, self._rests)
            if self.charging.booking and self.on_duty:
                self.charging.booking.release()
        self._choose_home(situation.now)
        if len(self.hazards.cells):
            self.hazards.expire(situation.now, is_shut_in=self.path is None)
        self._planner.obstacles.set_hazards(self.hazards.cells)

    def _choose_home(self, now: float) -> None:
        before, self._home = self._home, self._homes.current(self.shared_dock)
        if self._home is not before and self._home.place != before.place and not self.on_duty:
            self._fire(ModeEvent.NEW_HOME, now)
            self._planner.abandon_plan()
            self._headway.restart()

    def _give_up_dock(self, now: float) -> None:
        """A robot that shares docks tries another."""
        self._docking_has_failed = True
        if self.charging.booking:
            self.charging.booking.on_failure(now)

    def _recover(self, situation: Situation) -> Decision | None:
        if self._keepout.is_deep:
            return None
        planner, pose, movers = self._active_planner, situation.pose, []
        if situation.touch != NO_TOUCH:
            movers = [*(peer.body for peer in planner.scene.peers), *planner.scene.people]
            if self.is_against_dock(pose):
                situation = situation._replace(touch=situation.touch._replace(bumps=()))
        decision = self.recovery.step(situation, movers)
        if decision is None and self._is_recovering:
            planner.obstacles.set_hazards(self.hazards.cells)
            planner.rejoin(pose)
        self._is_recovering = decision is not None
        return decision

    def _with_headway(self, situation: Situation, decision: Decision) -> Decision:
        is_going_home = self.mode in _GOING_HOME
        is_trying = decision.progress is not Progress.NO_PATH or self.mode in _UNDER_WAY
        # Docking has its own time limit.
        is_trying &= self.mode is not Mode.DOCKING or decision.progress is Progress.BLOCKED
        self._headway.update(situation.now, situation.pose, is_trying, self._planner.plans_finished)
        self._docking_has_failed &= is_going_home
        if self._is_recovering or self.is_stuck:
            return decision
        if is_going_home and self._home.is_dock:
            if self._headway.is_lacking:
                self._give_up_dock(situation.now)
        elif self._headway.is_lacking:
            return decision._replace(progress=Progress.BLOCKED, cause=NO_HEADWAY)
        if self.on_duty or self.mode not in _AT_HOME_OR_GOING:
            return decision
        return decision._replace(cause=self._why_off_duty() or decision.cause)

    def _why_off_duty(self) -> str:
        if self._has_dock and (self._docking_has_failed or not self._homes.has_dock):
            return CANNOT_DOCK
        if self.charging.needs_charge and not self._home.is_dock:
            return NO_FREE_DOCK
        return NO_CAUSE if self._hours.are_on and self._has_work else OFF_HOURS

    def _update_mode(self, now: float, pose: Pose) -> None:
        if self._keepout.is_needed(pose):
            self._fire(ModeEvent.IN_KEEPOUT, now)
        elif self._machine.mode is Mode.LEAVING_KEEPOUT:
            self._fire(ModeEvent.OUT_OF_KEEPOUT, now)
        undocking = self.undocking
        if undocking and self.mode is Mode.UNDOCKING and not undocking.is_due(now, pose):
            self._fire(ModeEvent.CLEAR_OF_DOCK, now)
        is_on_dock = self._home.is_dock and self.mode in _AT_DOCK
        if not is_on_dock and self._evacuation.is_needed(pose):
            self._fire(ModeEvent.IN_CLOSED_ZONE, now)
        elif self.mode is Mode.LEAVING_ZONE:
            self._fire(ModeEvent.OUT_OF_CLOSED_ZONE, now)
        self._fire_duty(now)
        if not self.on_duty:
            self._watch_power(now)
        if undocking and self.mode in _MAY_UNDOCK and undocking.is_due(now, pose):
            self._fire(ModeEvent.AGAINST_DOCK, now)

    def _fire_duty(self, now: float) -> None:
        self._fire(ModeEvent.ON_DUTY if self.on_duty else ModeEvent.OFF_DUTY, now)

    def _watch_power(self, now: float) -> None:
        charge, on_dock = self.charging.battery.reading(now)
        if not self._home.exists:
            self._fire(ModeEvent.AT_HOME, now)
        elif self._home.is_dock and on_dock:
            self._powered_at = now
            self._fire(ModeEvent.POWER_ON, now)
            if self.undocking:
                self.undocking.on_dock()
        elif now - max(self._powered_at, self._machine.since) > _LOST_CONTACT_S:
            # Without word of a battery, a parked robot cannot tell that it lacks power.
            expects_power = self.mode is Mode.CHARGING or (
                self._home.is_dock and charge is not None
            )
            if expects_power:
                self._fire(ModeEvent.POWER_LOST, now)

    def _fire(self, event: ModeEvent, now: float) -> None:
        if not self._machine.fire(event, now):
            return
        self._planner.abandon_plan()
        self._base_docks = self.undocking is not None and self._home.is_dock
        if self.undocking and self._base_docks and self.mode is Mode.DOCKING:
            self.undocking.on_dock()

    def _cover(self, situation: Situation) -> Decision:
        decision = self._planner.step(situation)
        self._idling.update(situation.now, situation.pose, decision.progress is Progress.NO_PATH)
        return decision

    def _head_home(self, situation: Situation) -> Decision:
        now, pose, planner, home = situation.now, situation.pose, self._planner, self._home
        if planner.path is None and not planner.is_searching:
            if math.dist(pose[:2], home.approach) < _AT_APPROACH:
                # A place to wait that has no yaw need not be hit exactly.
                is_exact = home.is_dock or not self._has_dock
                self._fire(ModeEvent.AT_APPROACH if is_exact else ModeEvent.AT_HOME, now)
            elif not home.is_dock and math.dist(pose[:2], home.spot) < _AT_START:
                self._fire(ModeEvent.AT_HOME, now)
            elif now - self._routed_at >= _RETRY_ROUTE_S:
                self._routed_at = now
                planner.head_for(pose, home.approach)
        if self._idling.update(now, pose, planner.path is None) and home.is_dock:
            self._give_up_dock(now)
        return planner.step(situation)._replace(wants_plan_from=None)

    def _dock(self, situation: Situation) -> Decision:
        now, base_docks = situation.now, self._base_docks
        wanted = STILL if base_docks else self._home.creep(situation.pose, self._planner.horizon_s)
        # Without word of a battery there is no contact to wait for.
        unpowered = not self._home.is_dock or self.charging.battery.reading(now).charge is None
        trying_s = now - max(self._machine.since, self._held_at)
        if wanted == STILL and unpowered and not base_docks:
            self._fire(ModeEvent.AT_HOME, now)
        elif trying_s > (_OWN_DOCKING_S if base_docks else _DOCKING_S):
            self.on_docking_ended(False, now)
        elif wanted == STILL and not base_docks:
            self.on_docking_ended(True, now)
        decision = self._planner.creep(situation, wanted, self._home.spot)
        return decision._replace(motion=Dock(place=self._home.place)) if base_docks else decision

    def _rest(self, situation: Situation) -> Decision:
        return Decision(Dock(has_contact=True)) if self._base_docks else STAND

    def _undock(self, situation: Situation) -> Decision:
        return Decision(self.undocking.motion(situation)) if self.undocking else STAND

    def _seconds_home(self, pose: Pose) -> float:
        return self._homes.seconds_from(pose, self._planner.obstacles.site)
