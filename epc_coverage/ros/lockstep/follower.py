"""How follower_node keeps step with a simulator's clock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.commands import Command
from epc_coverage.robot.components.follower import FollowerOutput
from epc_coverage.robot.control.actions import ActionEvent, Actuation
from epc_coverage.robot.messages import (
    DEAD,
    FLAT,
    SILENT_POSE,
    Beacon,
    Hazards,
    Plan,
    Scan,
    StampedPose,
    Status,
    microseconds,
    same_time,
)
from epc_coverage.ros.lockstep.readings import ODOMETRY, SCAN, ReadingsInbox, Sensed
from epc_coverage.ros.lockstep.tick_gate import TickGate
from epc_coverage.ros.services.commands import command_clock
from epc_coverage.scenario.events import failed_at

if TYPE_CHECKING:
    from epc_coverage.ros.nodes.follower import FollowerNode

_SENSED, _BATTERY = "sensed", "battery"


class LockstepFollower:
    """Delivers a tick's messages together, and answers each tick exactly once."""

    def __init__(self, node: FollowerNode) -> None:
        self._node = node
        self._gate = TickGate(node.fleet_size + 1 + bool(node.robot.docks))
        self._inbox = ReadingsInbox(
            node, (ODOMETRY, SCAN), lambda sensed: self._put(sensed.tick.stamp, _SENSED, sensed)
        )
        # A step that asks for a plan waits here for it. The plan then waits out the `plan_time`.
        self._held: list[Actuation] | None = None
        self._coming: Plan | None = None
        # Each with its tick. It counts from the next one, however soon it arrives.
        self._hazards: list[tuple[int, Hazards]] = []
        # A velocity command answers its tick. Under Nav2 there is none.
        self._answer_tick = node.tick_answerer() if node.follower.nav2 else None
        self._tick_is_open = False
        events = sorted(node.site.scenario.events, key=lambda event: event.time)[::-1]
        self._commands = [
            (e.time, name) for e in events if (name := e.command_for(node.robot.name))
        ]

    def on_pose(self, estimate: StampedPose) -> None:
        """Its own beacon holds the same, and also comes while the robot is lost."""

    def on_odometry(self, odometry: StampedPose) -> None:
        self._inbox.put(ODOMETRY, odometry)

    def on_hazards(self, hazards: Hazards, stamp: float) -> None:
        self._hazards.append((microseconds(stamp), hazards))

    def on_scan(self, scan: Scan) -> None:
        self._inbox.put(SCAN, scan)

    def on_battery(self, reading: BatteryReading, stamp: float) -> None:
        self._put(stamp, _BATTERY, reading)

    def on_beacon(self, beacon: Beacon) -> None:
        self._put(beacon.stamp, beacon.robot, beacon)

    def on_plan(self, plan: Plan) -> None:
        if self._held is not None and same_time(plan.stamp, self._node.now()):
            held, self._held, self._coming = self._held, None, plan
            self._deliver_plan()
            self._actuate(held)

    def on_action_event(self, event: ActionEvent) -> None:
        self._node.on_action_event(event)
        self._close_tick()

    def step(self) -> None:
        """Only a tick brings a step."""

    def _put(self, stamp: float, key: int | str, value: Any) -> None:
        self._node.note_tick(stamp)
        if tick := self._gate.put(stamp, key, value):
            output = self._decide(tick)
            output = output._replace(plan_request=None) if self._coming else output
            self._node.report(output)
            if output.plan_request:
                self._held = output.actuations
            else:
                self._actuate(output.actuations)

    def _decide(self, tick: dict[Any, Any]) -> FollowerOutput:
        node, battery = self._node, tick.get(_BATTERY)
        is_flat = battery and battery.charge == 0
        is_dead = is_flat or node.robot.name in failed_at(node.site.scenario.events, node.now())
        while self._commands and self._commands[-1][0] <= node.now() + SLACK:
            if (name := self._commands.pop()[1]) and not is_dead:
                node.follower.commands.obey(Command(name, command_clock()))
        # The clock waits for every robot, so a dead one goes on answering, as dead.
        if is_dead:
            return FollowerOutput([STILL], DEAD._replace(cause=FLAT) if is_flat else DEAD)
        own: Beacon = tick[node.number]
        if own.status.cause == SILENT_POSE:
            return FollowerOutput([STILL], Status())
        for robot in range(node.fleet_size):
            node.on_beacon(tick[robot])
        self._sense(tick[_SENSED], StampedPose(own.stamp, own.pose))
        if battery:
            node.on_battery(battery, node.now())
        self._deliver_hazards()
        self._deliver_plan()
        output = node.decide()
        assert output, "a new pose always brings a step"
        return output

    def _sense(self, sensed: Sensed, estimate: StampedPose) -> None:
        node = self._node
        for odometry in sensed.messages[ODOMETRY]:
            node.on_odometry(odometry)
        node.follower.on_touch(sensed.tick.touch)
        node.follower.on_pose(estimate, node.now())
        for scan in sensed.messages[SCAN]:
            node.on_scan(scan)

    def _deliver_hazards(self) -> None:
        now, waiting = self._node.now(), self._hazards
        self._hazards = [each for each in waiting if each[0] >= microseconds(now)]
        for tick, hazards in waiting:
            if tick < microseconds(now):
                self._node.on_hazards(hazards, now)

    def _deliver_plan(self) -> None:
        node, plan = self._node, self._coming
        plan_time = node.site.scenario.conditions.plan_time
        if plan and microseconds(node.now()) >= microseconds(plan.stamp + plan_time):
            self._coming = None
            node.on_plan(plan)

    def _actuate(self, actuations: list[Actuation]) -> None:
        self._node.actuate(actuations)
        self._tick_is_open = True
        self._close_tick()

    def _close_tick(self) -> None:
        nav2 = self._node.follower.nav2
        if nav2 and self._answer_tick and self._tick_is_open and not nav2.awaits_answer:
            self._tick_is_open = False
            self._answer_tick()
