"""A robot of any model in our simulator, behind the topics, frames and actions of the real one."""

import contextlib
import math
import pkgutil
from dataclasses import replace

import numpy as np
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger
from support.models.action import ServedAction

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.control.actions import Action, LimitSpeed
from epc_coverage.robot.control.odometry_frame import seen_from
from epc_coverage.ros.common import conversions
from epc_coverage.sim.hardware import SimulatedHardware
from epc_coverage.sim.world import SimulatedWorld

STEP_S = 0.1
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BUMP_FRAMES = "bump_right", "bump_front_right", "bump_front_center", "bump_front_left", "bump_left"


class StandIn(contextlib.ExitStack):
    """Call `publish` and `move` in turn. Its localiser has no pose until it is given one."""

    def __init__(self, probe, site, bringup):
        super().__init__()
        self._probe, self._bringup, self._robot = probe, bringup, site.scenario.robots[0]
        self.world = SimulatedWorld(replace(site, scenario=replace(site.scenario, step=STEP_S)))
        options = FollowerOptions(uses_nav2=True, base_docks=True, base_undocks=True)
        self.hardware, self._ticks = SimulatedHardware(self.world, 0, options), 1
        self.hardware.amcl.restart()
        self._map_to_odom, self._publishers, self._pending = None, {}, []
        self.velocities, self.speed_limits, self.actions = [], [], {}
        self._base, self._localiser = self._node("base"), self._node(bringup.localiser)
        self._listen_to_commands()
        self._serve_docking()
        if bringup.plugins:
            self._serve_controller()
        self._publish_mount()

    @property
    def now(self):
        return self._ticks * STEP_S

    @property
    def pose(self):
        return self.world.poses[0]

    @property
    def is_docked(self):
        return self.world.batteries.reading(0, self.pose).on_dock

    def publish(self):
        now, (odom, base, _) = self.now, self._bringup.frames
        readings = self.hardware.read(now, may_see_something=True)
        self._send("/clock", Clock(clock=conversions.to_time(now)))
        self._send_transform(odom, base, readings.odometry.pose, now)
        self._publish_localiser(readings)
        if self._ticks % round(1 / self._robot.lidar.rate / STEP_S) == 0:
            self._publish_scan(readings.scan)
        if self._ticks % 5 == 0:
            self._publish_battery()
        self._publish_hazards(readings.touch)
        odometry = Odometry(header=conversions.to_header(now, odom), child_frame_id=base)
        conversions.fill_pose(odometry.pose.pose, readings.odometry.pose)
        self._send("odom", odometry, qos_profile_sensor_data)
        for action in self.actions.values():
            action.now = now
            for answer in readings.answers:
                action.on_answer(answer)

    def move(self):
        self.hardware.carry_out(self._pending, self.now)
        self.world.finish_step()
        self._pending, self._ticks = [], self._ticks + 1

    def _node(self, name, namespace=None):
        node = rclpy.create_node(
            name, namespace=namespace or self._bringup.namespace, context=self._probe.context
        )
        self._probe.executor.add_node(node)
        return node

    def _send(self, topic, message, qos=10, node=None):
        if topic not in self._publishers:
            self._publishers[topic] = (node or self._base).create_publisher(
                type(message), topic, qos
            )
        self._publishers[topic].publish(message)

    def _send_transform(self, parent, child, pose, stamp, topic="tf", qos=100):
        self._send_transforms([_transform(parent, child, pose, stamp)], topic, qos)

    def _send_transforms(self, transforms, topic, qos):
        message = pkgutil.resolve_name("tf2_msgs.msg:TFMessage")(transforms=transforms)
        self._send(f"{self._bringup.tf_namespace}/{topic}", message, qos)

    def _publish_mount(self):
        """By way of a frame in between, as a robot's description has it."""
        (_, base, lidar), plate = self._bringup.frames, Pose(0.02, 0.0, 0.3)
        on_plate = plate.inverse().compose(self._robot.lidar_mount.pose)
        links = _transform(base, "plate", plate, 0), _transform("plate", lidar, on_plate, 0)
        self._send_transforms(links, "tf_static", _LATCHED)

    def _publish_localiser(self, readings):
        if fix := readings.fix:
            self._map_to_odom = fix.pose.compose(readings.odometry.pose.inverse())
        if self._bringup.localiser == "slam_toolbox":
            if fix:
                self._send("pose", conversions.to_fix(fix), node=self._localiser)
        elif fix:
            self._send("amcl_pose", conversions.to_fix(fix), _LATCHED, self._localiser)
        if self._map_to_odom:
            self._send_transform("map", self._bringup.frames[0], self._map_to_odom, self.now + 1)

    def _publish_scan(self, scan):
        if (first := self._bringup.first_beam) is not None:
            shift = round((first - scan.first_angle) / scan.angle_step)
            # An LDS-01 gives 0 for no echo.
            ranges = np.nan_to_num(np.roll(scan.ranges, -shift), posinf=0.0)
            scan = scan._replace(first_angle=first, ranges=ranges)
        message = conversions.to_laser_scan(scan, scan.stamp, self._robot.lidar)
        message.header.frame_id = self._bringup.frames[2]
        self._send("scan", message, qos_profile_sensor_data)

    def _publish_battery(self):
        header, model = conversions.to_header(self.now), self._bringup.model
        state = BatteryState(
            header=header, percentage=self.world.batteries.charges[0] * self._bringup.full
        )
        if model == "turtlebot2":
            state.power_supply_status = 1 if self.is_docked else 2
        self._send(
            self._bringup.battery, state, qos_profile_sensor_data if model == "turtlebot4" else 10
        )
        if model == "turtlebot4":
            status = pkgutil.resolve_name("irobot_create_msgs.msg:DockStatus")
            self._send("dock_status", status(is_docked=self.is_docked), qos_profile_sensor_data)

    def _publish_hazards(self, touch):
        if self._bringup.model == "turtlebot4":
            kinds = pkgutil.resolve_name("irobot_create_msgs.msg")
            frames = [_BUMP_FRAMES[round(bearing / (math.pi / 5)) + 2] for bearing in touch.bumps]
            found = [(frame, 1) for frame in frames] + [("wheel_drop_left", 4)] * touch.lifted
            # Its limit on reversing is no hazard.
            detections = [
                kinds.HazardDetection(header=conversions.to_header(self.now, frame), type=kind)
                for frame, kind in [*found, ("base_link", 0)]
            ]
            message = kinds.HazardDetectionVector(detections=detections)
            self._send("hazard_detection", message, qos_profile_sensor_data)

    def _listen_to_commands(self):
        def on_velocity(message):
            self.velocities.append(conversions.from_twist(getattr(message, "twist", message)))
            self._pending.append(self.velocities[-1])

        def on_initial_pose(message):
            self.hardware.amcl.on_initial_pose(conversions.from_initial_pose(message))

        topic, kind = self._bringup.velocity
        kind = pkgutil.resolve_name(f"geometry_msgs.msg:{kind}")
        self._base.create_subscription(kind, topic, on_velocity, 10)
        # What a smoother passes on.
        self.bypassing = []
        if topic != "cmd_vel":
            self._base.create_subscription(kind, "cmd_vel", self.bypassing.append, 10)
        self._localiser.create_subscription(
            PoseWithCovarianceStamped, "initialpose", on_initial_pose, 10
        )
        if self._bringup.localiser == "amcl":
            publisher = self._localiser.create_publisher(
                PoseWithCovarianceStamped, "amcl_pose", _LATCHED
            )
            self._publishers["amcl_pose"] = publisher

    def _serve(self, node, kind, name, action, **options):
        kind, simulated = pkgutil.resolve_name(kind), self.hardware.servers[action]
        self.actions[action] = ServedAction(node, kind, name, simulated, **options)
        self.callback(self.actions[action].server.destroy)

    def _serve_docking(self):
        def fields(_):
            return {"is_docked": self.is_docked} if self._bringup.model == "turtlebot4" else {}

        for action, (name, kind) in zip(
            (Action.DOCK, Action.UNDOCK), self._bringup.docking.items(), strict=False
        ):
            self._serve(self._base, kind, name, action, fields=fields)

    def _serve_controller(self):
        def path_of(goal):
            assert goal.path.header.frame_id == self._bringup.frames[0]
            map_in_odom = self.world.odometry(0).compose(self.pose.inverse())
            return seen_from(map_in_odom, conversions.from_path(goal.path))

        def on_limit(message):
            assert not message.percentage
            self.speed_limits.append(message.speed_limit)
            self._pending.append(LimitSpeed(message.speed_limit or math.inf))

        manager, node = self._node("lifecycle_manager"), self._node("controller_server")
        manager.declare_parameter("node_names", ["controller_server"])
        manager.create_service(Trigger, "~/is_active", lambda *_: Trigger.Response(success=True))
        for name, listed in zip(("controller", "goal_checker"), self._bringup.plugins, strict=True):
            node.declare_parameter(f"{name}_plugins", listed)
        node.declare_parameter("progress_checker_plugins", ["progress_checker"])
        costmap = self._node("local_costmap", self._bringup.name("local_costmap"))
        stock = {"footprint": "[]", "robot_radius": 0.22, "footprint_padding": 0.01}
        costmap.declare_parameters("", list(stock.items()))
        node.create_subscription(
            pkgutil.resolve_name("nav2_msgs.msg:SpeedLimit"), "speed_limit", on_limit, 10
        )
        self._serve(
            node, "nav2_msgs.action:FollowPath", "follow_path", Action.FOLLOW_PATH, path_of=path_of
        )


def _transform(parent, child, pose, stamp):
    message = TransformStamped(header=conversions.to_header(stamp, parent), child_frame_id=child)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, turn.z, turn.w = (
        pose.x,
        pose.y,
        math.sin(pose.yaw / 2),
        math.cos(pose.yaw / 2),
    )
    return message
