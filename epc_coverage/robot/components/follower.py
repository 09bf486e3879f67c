"""The follower: from a robot's pose, scan and plan to the commands that move it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.behaviour.autostart import Autostart
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.commands import CommandHandler
from epc_coverage.robot.behaviour.dock_contact import nearest_dock
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.behaviour.state_machine import Mode, cause_of, public_state
from epc_coverage.robot.control.actions import Action, ActionEvent, Actuation
from epc_coverage.robot.control.base_commands import BaseCommands
from epc_coverage.robot.control.docking_goals import DockingGoals
from epc_coverage.robot.control.follow_path import FollowPathGoals
from epc_coverage.robot.control.motion import STOP, Dock, Drive, Motion, Undock
from epc_coverage.robot.control.odometry_frame import OdometryFrame
from epc_coverage.robot.control.progress_tracker import ProgressTracker
from epc_coverage.robot.control.pure_pursuit import PurePursuit, RegulatedPurePursuit
from epc_coverage.robot.control.safety_gate import Hold, Holds, SafetyGate
from epc_coverage.robot.messages import (
    DOUBTS,
    LIFTED,
    NO_CAUSE,
    NO_TOUCH,
    Beacon,
    Hazards,
    Plan,
    Scan,
    Situation,
    StampedPose,
    Status,
    Touch,
)
from epc_coverage.robot.navigation.local_planner import STAND, Decision, Steering
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.robot.orders import CLEAN, Order, Orders
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.lidar_record import LidarRecord
from epc_coverage.world.access import own_site
from epc_coverage.world.site import Site

# Power further from the dock than this comes from a cable.
_AT_DOCK = 1.0
# A base that has not told of its battery by then never will.
_FIRST_READING_S = 5.0


@dataclass(frozen=True)
class FollowerOptions:
    """What a robot is driven by, and how it starts."""

    # Whether Nav2's controller drives the paths, and whether servers dock and undock.
    uses_nav2: bool = False
    base_docks: bool = False
    base_undocks: bool = False
    # An ideal base obeys at once, so the built-in follower need not allow for momentum.
    ideal_base: bool = False
    start_paused: bool = False
    # Otherwise a lidar is missed only once it has been heard.
    requires_scans: bool = False
    # Under Nav2: whether its velocities reach the base only through the follower, and whether it
    # gets paths in odometry's frame, so that it steers by the fitted pose and not by AMCL's.
    relays_nav2: bool = False
    paths_in_odometry: bool = False
    # Whether the user's own Nav2 lies between the follower and the base.
    attached: bool = False

    @property
    def steering(self) -> Steering:
        if self.uses_nav2:
            return ProgressTracker
        return PurePursuit if self.ideal_base else RegulatedPurePursuit


class FollowerOutput(NamedTuple):
    """The messages of one control step."""

    actuations: list[Actuation]
    status: Status
    # Where the next plan should begin, if one is wanted.
    plan_request: StampedPose | None = None
    # The flat cells that the robot keeps clear of, if they have changed.
    obstacles: Ints | None = None
    # For the other robots, if it is time to tell them.
    hazards: Hazards | None = None


class FollowerComponent:
    """Runs the mission, passes its motion through the safety gate, and has that carried out."""

    def __init__(
        self,
        site: Site,
        robot: int,
        runtime: Runtime,
        options: FollowerOptions,
        started_at: float,
        neighbours: Neighbours | None = None,
    ) -> None:
        """`started_at` is by the clock with which commands are stamped."""
        spec, log = site.scenario.robots[robot], runtime.log
        self._site, self._robot, self._log = own_site(site, robot), spec, log
        self._number, self._options, self._odometry = robot, options, OdometryFrame()
        self._neighbours = neighbours or Neighbours()
        self._lidar = LidarRecord(runtime.checkpoints)
        self._gate = SafetyGate(spec, options.requires_scans or self._lidar.was_heard)
        self._gate.set(Hold.NO_BATTERY_READING_YET, bool(spec.docks))
        self.mission = mission = Mission(
            site,
            robot,
            options.steering,
            options.base_docks,
            runtime,
            options.base_undocks,
        )
        self.commands = CommandHandler(
            spec, self._gate, mission, runtime.checkpoints, options.start_paused, started_at
        )
        self._autostart = Autostart(spec.docks) if spec.docks and site.scenario.autostart else None
        progress = None if options.attached else mission.recovery.progress
        self.base = BaseCommands(spec, self._gate, progress)
        # The goal managers of the action servers that this robot uses.
        self.goals: dict[Action, FollowPathGoals | DockingGoals] = {}
        self.nav2: FollowPathGoals | None = None
        if options.uses_nav2:
            self.nav2 = FollowPathGoals(
                spec, log, mission.on_obstructed, options.relays_nav2, options.attached
            )
            self.goals[Action.FOLLOW_PATH] = self.nav2
        if undocking := mission.undocking:
            self.goals[Action.DOCK] = DockingGoals(
                Action.DOCK, log, mission.on_docking_ended, mission.on_docking_unavailable
            )
            if options.base_undocks:
                self.goals[Action.UNDOCK] = DockingGoals(
                    Action.UNDOCK, log, undocking.on_server_ended, undocking.on_server_unavailable
                )
        self._pose: Pose | None = None
        self._pose_stamp, self._pose_is_new = -math.inf, False
        # What the base feels now, and all that it has felt since the last step.
        self._touch = self._felt = NO_TOUCH
        # Why its own beacon says that it is lost, if it does.
        self._doubt = NO_CAUSE
        self._scan: Scan | None = None
        self._obstacles_told: Ints | None = None
        self._cleans: set[Order] = set()
        # When it stops waiting for its first battery reading.
        self._battery_due = math.inf
        # The stamp of its oldest unanswered request for a plan. An older plan is ignored.
        self._asked_since = math.inf

    @property
    def feels_only_dock(self) -> bool:
        """Whether a bumper is pressed, and that is no reason to back away."""
        (bumps, cliffs, lifted), pose = self._touch, self._pose
        return bool(
            bumps and pose and self.mission.is_against_dock(pose) and not (cliffs or lifted)
        )

    def step(self, now: float) -> FollowerOutput | None:
        """Call this after each pose, and by a timer, which stops the robot if poses cease."""
        beacons = self._neighbours.fresh(now)
        self._heed_doubt(beacons, now)
        self._start_if_due(now)
        holds, pose = self._gate.holds(now), self._pose
        if holds:
            self.mission.on_held(now)
        if pose and self._pose_is_new:
            touch = self._touch if self._felt is NO_TOUCH else self._felt.joined(self._touch)
            self._felt = NO_TOUCH
            situation = Situation(now, pose, beacons, self._placed_scan(), touch)
            mode, decision = (self.mission.wait if holds else self.mission.step)(situation)
        elif holds:
            mode, decision = self.mission.mode, STAND
        else:
            return None
        self._pose_is_new = False
        self._heed_touch(mode)
        actuations = self._carry_out(self._gate.admit(decision.motion, now), now)
        self.commands.save()
        return FollowerOutput(
            actuations,
            self._status(holds, mode, decision, now),
            self._plan_request(decision, now),
            self._new_obstacles(),
            self.mission.hazards.due_message(now),
        )

    def shut_down(self, now: float) -> FollowerOutput:
        """The last messages, which stop the robot and tell the others not to wait for it."""
        status = self._status(frozenset({Hold.SILENT_FOLLOWER}), self.mission.mode, STAND, now)
        return FollowerOutput(self._carry_out(STOP, now), status)

    def apply(self, site: Site) -> None:
        """Another revision, or other closed zones. A plan on its way was made for the old."""
        self._site, self._asked_since = own_site(site, self._number), math.inf
        self._robot = site.scenario.robots[self._number]
        self.mission.apply(site)

    def on_pose(self, estimate: StampedPose, now: float) -> None:
        if self._pose is None:
            self._battery_due = now + _FIRST_READING_S
        elif now > self._battery_due:
            self._battery_due = math.inf
            self._gate.set(Hold.NO_BATTERY_READING_YET, False)
        if self._pose and estimate.stamp > self._pose_stamp:
            way = self._pose.distance_to(estimate.pose)
            self._gate.on_speed(way / (estimate.stamp - self._pose_stamp))
        self._pose_stamp, self._pose, self._pose_is_new = *estimate, True
        self._gate.on_pose(estimate.stamp, now)
        self._odometry.on_pose(estimate)

    def on_odometry(self, odometry: StampedPose) -> None:
        """Without it, a scan is taken to be as new as the pose."""
        self._odometry.on_odometry(odometry)
        if self._options.attached:
            self.mission.recovery.progress.on_wheels(odometry.pose)

    def on_touch(self, touch: Touch) -> None:
        if touch != self._touch:
            self._touch, self._felt = touch, self._felt.joined(touch)
            self._heed_touch(self.mission.mode)

    def on_hazards(self, hazards: Hazards, now: float) -> None:
        self.mission.hazards.on_hazards(hazards, now)

    def on_orders(self, orders: Orders) -> None:
        """A zone that is to be cleaned comes with the next plan, so that must come soon."""
        known = self._cleans
        self._cleans = {order for order in orders.orders if order.kind == CLEAN}
        if self._cleans - known:
            self.mission.drop_long_plan()

    def on_scan(self, scan: Scan, now: float) -> None:
        self._scan = scan.begun_behind(self._robot) if len(scan.ranges) else None
        self._gate.on_scan(scan.stamp, now)
        self._lidar.on_scan()

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        self._neighbours.on_beacon(beacon, now)

    def on_battery(self, reading: BatteryReading, now: float) -> None:
        pose, docks = self._pose, self._robot.docks
        plugged_in = reading.on_dock and bool(
            pose and docks and nearest_dock(docks, pose)[1] > _AT_DOCK
        )
        if plugged_in:
            reading = reading._replace(on_dock=False)
            self._log.warning(
                "The base has power away from its dock, so the robot stands. Unplug its adapter, "
                "or correct its pose or the scenario's dock."
            )
        self._gate.set(Hold.PLUGGED_IN, plugged_in)
        self._gate.set(Hold.NO_BATTERY_READING_YET, False)
        self.mission.on_battery(reading, now)

    def on_plan(self, plan: Plan) -> None:
        if plan.stamp < self._asked_since - 1e-6 or not len(plan.points):
            return
        self._asked_since = math.inf
        # The planner may have taken a new keep-out a moment later than the follower.
        if not self._crosses_keepout(plan):
            self.mission.follow(plan.points)

    def on_action_event(self, event: ActionEvent, now: float) -> list[Actuation]:
        """An answer can make a goal manager cancel, but only a step makes it drive."""
        return self._noted(self.goals[event.action].on_event(event, now), now)

    def _start_if_due(self, now: float) -> None:
        if self._autostart and self._pose and self.commands.awaits_start:
            is_sound = self._gate.holds(now) == {Hold.PAUSED}
            has_power = self.mission.charging.battery.reading(now).on_dock
            if self._autostart.is_due(now, self._pose, is_sound and has_power):
                self._log.info("The robot has started up on its dock, and goes to work.")
                self.commands.start()

    def _heed_touch(self, mode: Mode) -> None:
        bumps, cliffs, lifted = self._touch
        self._gate.on_touch(bool(cliffs or lifted or (bumps and mode is not Mode.DOCKING)))

    def _heed_doubt(self, beacons: list[Beacon], now: float) -> None:
        doubt = LIFTED if self._touch.lifted else NO_CAUSE
        for beacon in beacons:
            if beacon.robot == self._number and beacon.status.cause in DOUBTS:
                doubt = beacon.status.cause
        if doubt != self._doubt:
            self._gate.set(Hold.DOUBT, bool(doubt))
            self.mission.on_lost(now)
            # What it felt on the way, or in the air, cannot be placed.
            self._doubt, self._asked_since, self._felt = doubt, math.inf, NO_TOUCH

    def _placed_scan(self) -> Scan | None:
        if self._scan and self._scan.taken_at is None:
            self._scan = self._odometry.placed(self._scan)
        return self._scan

    def _carry_out(self, motion: Motion, now: float) -> list[Actuation]:
        actuations: list[Actuation] = []
        # Zeros would fight with a server's commands, unless a mux ranks them.
        is_left_to_server = isinstance(motion, Dock | Undock) and self.base.is_still
        # Until it is localised, the robot may be driven to its start by hand.
        if self.nav2 is None and self._pose and not is_left_to_server:
            actuations.append(motion.velocity if isinstance(motion, Drive) else STILL)
        if self.nav2 and self._options.paths_in_odometry:
            self.nav2.odometry_frame = self._odometry.in_map
        for goals in self.goals.values():
            for sent in goals.carry_out(motion, self._pose, now):
                # A goal manager may turn the robot on the spot by itself.
                actuations.append(
                    self._gate.limit(sent, now) if isinstance(sent, Velocity) else sent
                )
        self._noted(actuations, now)
        if self.nav2 and self._options.relays_nav2:
            actuations += self.base.allow(motion if self.nav2.has_goal else STOP, now)
        return actuations

    def _noted(self, actuations: list[Actuation], now: float) -> list[Actuation]:
        for actuation in actuations:
            if isinstance(actuation, Velocity):
                self.base.send(actuation, now)
        return actuations

    def _status(self, holds: Holds, mode: Mode, decision: Decision, now: float) -> Status:
        mission = self.mission
        is_stuck = mission.is_stuck
        fails = bool(self.nav2 and self.nav2.is_failing and mission.path)
        standing = mission.recalled, fails, is_stuck, mission.is_bound_for_dock
        state = public_state(holds, mode, decision.progress, *standing)
        # With a failing controller it announces no path, or others would make way for nothing.
        _, _, priority, ahead, _, cause = STAND if fails else decision
        cause = (self._doubt or cause_of(holds)) if holds else cause
        on_duty, charging = mission.on_duty and not is_stuck, mission.charging
        is_inhibited = bool(self._pose and mission.inhibits_tool(now, self._pose))
        battery = charging.charge, charging.time_left
        # Others can tell from its pose whether a robot that cannot move is on a dock.
        dock = None if holds or is_stuck else mission.shared_dock
        return Status(state, priority, ahead, on_duty, *battery, cause, is_inhibited, dock)

    def _plan_request(self, decision: Decision, now: float) -> StampedPose | None:
        if decision.wants_plan_from is None:
            return None
        self._asked_since = min(self._asked_since, now)
        return StampedPose(now, decision.wants_plan_from)

    def _new_obstacles(self) -> Ints | None:
        if self.mission.obstacles is self._obstacles_told:
            return None
        self._obstacles_told = self.mission.obstacles
        return self._obstacles_told

    def _crosses_keepout(self, plan: Plan) -> bool:
        site = self._site
        if not site.has_keepouts:
            return False
        cells = np.ravel_multi_index(site.grid.cells_at(plan.points), site.grid.shape, mode="clip")
        return bool((site.mapped_free.ravel()[cells] & ~site.free.ravel()[cells]).any())
