"""follower_node drives a robot's plans, itself or through Nav2, and takes commands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from std_msgs.msg import Bool, Empty, String

from epc_coverage.geometry.pose import Velocity
from epc_coverage.packet import number
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.commands import Command, Reply
from epc_coverage.robot.components.follower import (
    FollowerComponent,
    FollowerOptions,
    FollowerOutput,
)
from epc_coverage.robot.control.actions import Action, ActionEvent, Actuation
from epc_coverage.robot.control.base_commands import HEARTBEAT_PERIOD_S
from epc_coverage.robot.messages import Beacon, Hazards, Plan, Scan, StampedPose, Touch
from epc_coverage.robot.navigation.obstacle_packets import obstacles_to_packet
from epc_coverage.robot.orders import Orders
from epc_coverage.robot.warm_up import warm_up_follower
from epc_coverage.ros.adapters.cmd_vel import (
    AttachedVelocityPublisher,
    VelocityPublisher,
    subscribe_velocity,
)
from epc_coverage.ros.adapters.sensors import subscribe_battery, subscribe_odometry, subscribe_scans
from epc_coverage.ros.adapters.servers import connect_servers
from epc_coverage.ros.adapters.tf import TfListener
from epc_coverage.ros.adapters.touch import subscribe_touch
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.follower import LockstepFollower
from epc_coverage.ros.services.commands import CommandServices, command_clock
from epc_coverage.ros.services.orders import OrderServices
from epc_coverage.world.site import Site

# Each pose brings a step. This timer is for when poses cease.
_WATCHDOG_PERIOD_S = 0.1


class FollowerNode(RobotNode):
    """Connects a `FollowerComponent` to its topics, services and actions."""

    keeps_orders = True

    def __init__(self, **options: Any) -> None:
        super().__init__("follower_node", **options)
        self._servers = connect_servers(self, lambda event: self._inputs.on_action_event(event))
        drive = self._options()
        self.follower = FollowerComponent(
            self.site, self.number, self.runtime, drive, command_clock()
        )
        # Load the compiled loops now, so that this does not delay a control step.
        warm_up_follower(self.site, self.number)
        stamped = self.setting("stamped_cmd_vel", self.robot.takes_stamped, "Send TwistStamped.")
        # sim_node tells by the stamp which tick a command answers.
        publisher = AttachedVelocityPublisher if self.attached else VelocityPublisher
        self._base = publisher(self, stamped or self.lockstep)
        self._publish_tool, self._tool = self.publisher(topics.TOOL), Bool(data=False)
        self._publish_tool(self._tool)
        self._publish_status = self.packet_publisher(topics.STATUS)
        self._publish_state, self._state = self.publisher(topics.STATE), ""
        self._publish_obstacles = self.packet_publisher(topics.OBSTACLES)
        self._publish_request = self.publisher(topics.PLAN_REQUEST)
        # A robot that starts later needs only the latest.
        self._publish_hazards = self.packet_publisher(replace(topics.HAZARDS, depth=1))
        self._inputs: FollowerNode | LockstepFollower = self
        if self.lockstep:
            self._inputs = LockstepFollower(self)
        else:
            self._publish_heartbeat = self.publisher(topics.HEARTBEAT)
            self._reset_safety = self.publisher(self.robots_topic(topics.SAFETY_RESET))
            self.every(HEARTBEAT_PERIOD_S, self._beat)
            self.every(_WATCHDOG_PERIOD_S, self.step)
            subscribe_touch(self, self._on_touch)
            self.at_shutdown(self._stop_for_good)
        self._subscribe(self._inputs)
        if drive.uses_nav2 and drive.relays_nav2:
            subscribe_velocity(self, topics.CMD_VEL_NAV, stamped, self._relay)
        CommandServices(self, self._obey)
        OrderServices(self)

    def apply(self, site: Site) -> None:
        self.follower.apply(site)

    def on_orders(self, orders: Orders) -> None:
        self.follower.on_orders(orders)

    def on_pose(self, estimate: StampedPose) -> None:
        # Taken at time 0, a reading would make all that follow seem to have waited in a queue.
        if self.knows_the_time:
            self.follower.on_pose(estimate, self.now())
            self.step()

    def on_odometry(self, odometry: StampedPose) -> None:
        self.follower.on_odometry(odometry)

    def on_hazards(self, hazards: Hazards, stamp: float) -> None:
        self.follower.on_hazards(hazards, self.now())

    def on_scan(self, scan: Scan) -> None:
        if self.knows_the_time:
            self.follower.on_scan(scan, self.now())

    def on_battery(self, reading: BatteryReading, stamp: float) -> None:
        self.follower.on_battery(reading, self.now())

    def on_beacon(self, beacon: Beacon) -> None:
        self.follower.on_beacon(beacon, self.now())

    def on_plan(self, plan: Plan) -> None:
        self.follower.on_plan(plan)

    def on_action_event(self, event: ActionEvent) -> None:
        self.actuate(self.follower.on_action_event(event, self.now()))

    def step(self) -> None:
        if output := self.decide():
            self.actuate(output.actuations)
            self.report(output)
        else:
            self._publish_tool(self._tool)

    def decide(self) -> FollowerOutput | None:
        for server in self._servers.values():
            self.on_action_event(server.look_for_server())
        return self.follower.step(self.now())

    def actuate(self, actuations: Sequence[Actuation]) -> None:
        for actuation in actuations:
            if isinstance(actuation, Velocity):
                self._base.command(actuation)
            else:
                self._servers[actuation.action].carry_out(actuation)

    def report(self, output: FollowerOutput) -> None:
        self._tool.data = output.status.covering
        self._publish_tool(self._tool)
        if output.obstacles is not None:
            self._publish_obstacles(obstacles_to_packet(output.obstacles))
        if output.hazards:
            self._publish_hazards({"stamp": (self.now(),), **output.hazards.to_packet()})
        self._publish_status({"stamp": (self.now(),), **output.status.to_packet()})
        if output.status.state != self._state:
            self._state = output.status.state
            self._publish_state(String(data=self._state))
        if output.plan_request:
            self._publish_request(conversions.to_pose_stamped(output.plan_request))

    def _beat(self) -> None:
        """On the control thread, so that it ceases when that hangs."""
        # To twist_mux, true would mean locked.
        self._publish_heartbeat(Bool(data=False))
        self.actuate(self.follower.base.repeat(self.now()))

    def _relay(self, velocity: Velocity) -> None:
        self.actuate(self.follower.base.relay(velocity, self.now()))

    def _on_touch(self, touch: Touch) -> None:
        self.follower.on_touch(touch)
        if self.follower.feels_only_dock:
            # Or Kobuki's safety controller would back the robot off the contacts.
            self._reset_safety(Empty())

    def _options(self) -> FollowerOptions:
        return FollowerOptions(
            uses_nav2=Action.FOLLOW_PATH in self._servers,
            base_docks=Action.DOCK in self._servers,
            base_undocks=Action.UNDOCK in self._servers,
            attached=self.attached,
            ideal_base=self.setting("ideal_base", False, "The base obeys at once, as sim_node's."),
            start_paused=self.setting("start_paused", False, "Stand until `resume` is called."),
            requires_scans=self.setting("require_scan", False, "Stand until the first scan."),
            relays_nav2=self.setting("relay_nav2", False, "Limit and pass on cmd_vel_nav."),
            paths_in_odometry=self.setting("odom_paths", False, "Give Nav2 paths in odom."),
        )

    def _subscribe(self, inputs: FollowerNode | LockstepFollower) -> None:
        subscribe_odometry(self, inputs.on_odometry)
        self.subscribe(self.pose_topic, lambda m: inputs.on_pose(conversions.from_pose_stamped(m)))
        tf = TfListener(self, only_static=True) if self.attached else None
        subscribe_scans(self, tf, inputs.on_scan)
        self.subscribe(topics.PLAN, lambda m: inputs.on_plan(conversions.from_plan(m)))
        self.subscribe_beacons(inputs.on_beacon)
        self.subscribe_packets(
            topics.HAZARDS,
            lambda p: inputs.on_hazards(Hazards.from_packet(p, self.site), number(p, "stamp")),
        )
        if self.robot.docks:
            subscribe_battery(self, inputs.on_battery)

    def _obey(self, command: Command) -> Reply:
        reply = self.follower.commands.obey(command)
        self._inputs.step()
        return self.follower.commands.confirmed(reply)

    def _stop_for_good(self) -> None:
        if not self.context.ok():
            return
        output = self.follower.shut_down(self.now())
        self.actuate(output.actuations)
        self.report(output)
        for action, server in self._servers.items():
            server.shut_down(self.follower.goals[action].may_be_driving)
        if Action.FOLLOW_PATH not in self._servers:
            self._base.shut_down()
