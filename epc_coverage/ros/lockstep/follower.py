"""How follower_node keeps step with a simulator's clock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.components.follower import FollowerOutput
from epc_coverage.robot.control.actions import ActionEvent, Actuation
from epc_coverage.robot.messages import DEAD, Beacon, Plan, Scan, StampedPose, same_time
from epc_coverage.ros.lockstep.tick_gate import TickGate
from epc_coverage.scenario.events import failed_at

if TYPE_CHECKING:
    from epc_coverage.ros.nodes.follower import FollowerNode

_POSE, _SCAN, _BATTERY = "pose", "scan", "battery"


class LockstepFollower:
    """Delivers a tick's messages together, and answers each tick exactly once."""

    def __init__(self, node: FollowerNode) -> None:
        self._node = node
        self._gate = TickGate(node.fleet_size + 2 + bool(node.robot.dock))
        # Planning takes no simulated time, so a step that asks for a plan waits here for it.
        self._held: list[Actuation] | None = None
        # A velocity command answers its tick. Under Nav2 there is none.
        self._answer_tick = node.tick_answerer() if node.follower.nav2 else None
        self._tick_is_open = False

    def on_pose(self, estimate: StampedPose) -> None:
        self._put(estimate.stamp, _POSE, estimate)

    def on_scan(self, scan: Scan) -> None:
        self._put(scan.stamp, _SCAN, scan)

    def on_battery(self, reading: BatteryReading, stamp: float) -> None:
        self._put(stamp, _BATTERY, reading)

    def on_beacon(self, beacon: Beacon) -> None:
        self._put(beacon.stamp, beacon.robot, beacon)

    def on_plan(self, plan: Plan) -> None:
        self._node.on_plan(plan)
        if self._held is not None and same_time(plan.stamp, self._node.now()):
            held, self._held = self._held, None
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
            self._node.report(output)
            if output.plan_request:
                self._held = output.actuations
            else:
                self._actuate(output.actuations)

    def _decide(self, tick: dict[Any, Any]) -> FollowerOutput:
        node, battery = self._node, tick.get(_BATTERY)
        is_flat = battery and battery.charge == 0
        # The clock waits for every robot, so a dead one goes on answering, as dead.
        if is_flat or node.robot.name in failed_at(node.site.scenario.events, node.now()):
            return FollowerOutput([STILL], DEAD)
        for robot in range(node.fleet_size):
            node.on_beacon(tick[robot])
        node.follower.on_pose(tick[_POSE], node.now())
        node.on_scan(tick[_SCAN])
        if battery:
            node.on_battery(battery, node.now())
        output = node.decide()
        assert output, "a new pose always brings a step"
        return output

    def _actuate(self, actuations: list[Actuation]) -> None:
        self._node.actuate(actuations)
        self._tick_is_open = True
        self._close_tick()

    def _close_tick(self) -> None:
        nav2 = self._node.follower.nav2
        if nav2 and self._answer_tick and self._tick_is_open and not nav2.awaits_answer:
            self._tick_is_open = False
            self._answer_tick()
