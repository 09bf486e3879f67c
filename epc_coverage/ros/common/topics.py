"""Every topic's name, type and quality of service."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import (
    PointStamped,
    PoseStamped,
    PoseWithCovarianceStamped,
    Twist,
    TwistStamped,
)
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, Image, LaserScan
from std_msgs.msg import Bool, Empty, Float64MultiArray, Header, String
from visualization_msgs.msg import MarkerArray


@dataclass(frozen=True)
class Topic:
    """A topic's name, its message type and its quality of service."""

    name: str
    type: Any
    depth: int = 1
    reliable: bool = True
    latched: bool = False
    # In lockstep a lost message would stop the clock for good, even one sent before discovery.
    in_lockstep: bool = False
    # Whether its packets name cells, and so mean nothing on another map.
    holds_cells: bool = False

    def of(self, robot: str) -> Topic:
        return self.named(f"/{robot}/{self.name}")

    def named(self, name: str) -> Topic:
        return replace(self, name=name)

    def qos(self, lockstep: bool) -> QoSProfile:
        keep = lockstep and self.in_lockstep
        reliability, durability = ReliabilityPolicy, DurabilityPolicy
        return QoSProfile(
            depth=self.depth,
            reliability=reliability.RELIABLE if self.reliable or keep else reliability.BEST_EFFORT,
            durability=durability.TRANSIENT_LOCAL if self.latched or keep else durability.VOLATILE,
        )


# Room for a few messages from each robot of the largest fleet.
_SHARED_DEPTH = 1000

# Between robots.
PARTITION = Topic("/epc/partition", Float64MultiArray, _SHARED_DEPTH, in_lockstep=True)
BEACONS = Topic("/epc/beacons", Float64MultiArray, _SHARED_DEPTH, reliable=False, in_lockstep=True)
HAZARDS = Topic("/epc/hazards", Float64MultiArray, _SHARED_DEPTH, latched=True, holds_cells=True)
ORDERS = Topic("/epc/orders", Float64MultiArray, _SHARED_DEPTH, latched=True)
REVISIONS = Topic("/epc/revisions", Float64MultiArray, _SHARED_DEPTH, latched=True)
# Only after a gap in a robot's beacons.
LOG_REQUESTS = Topic("/epc/log_requests", Float64MultiArray, _SHARED_DEPTH, reliable=False)
LOG_EXCERPTS = Topic("/epc/log_excerpts", Float64MultiArray, _SHARED_DEPTH, reliable=False)

# Within one robot's namespace.
ODOM = Topic("odom", Odometry, 10, reliable=False, in_lockstep=True)
SCAN = Topic("scan", LaserScan, reliable=False, in_lockstep=True)
BATTERY = Topic("sensors/battery_state", BatteryState, reliable=False, in_lockstep=True)
AMCL_POSE = Topic("amcl_pose", PoseWithCovarianceStamped, latched=True)
INITIAL_POSE = Topic("initialpose", PoseWithCovarianceStamped, 10)
CMD_VEL = Topic("cmd_vel", Twist)
CMD_VEL_STAMPED = Topic("cmd_vel", TwistStamped, in_lockstep=True)
CMD_VEL_NAV = Topic("cmd_vel_nav", Twist)
HEARTBEAT = Topic("heartbeat", Bool)
SAFETY_RESET = Topic("safety_controller/reset", Empty)
# Only the newest counts: one that has waited in a queue would steer the robot from the past.
POSE = Topic("pose", PoseStamped, in_lockstep=True)
TOOL = Topic("tool", Bool, latched=True)
# In the place of `pose` beside a user's localiser, since slam_toolbox has that name too.
ATTACHED_POSE = replace(POSE, name="coverage_pose")
STATE = Topic("state", String, latched=True)
REGION = Topic("region", Float64MultiArray, latched=True, holds_cells=True)
STATUS = Topic("status", Float64MultiArray, latched=True)
PLAN_REQUEST = Topic("plan_request", PoseStamped, latched=True)
FIELD = Topic("field", Image, latched=True)
PLAN = Topic("plan", Path, latched=True)
OBSTACLES = Topic("obstacles", Float64MultiArray, latched=True, holds_cells=True)
ZONES = Topic("zones", Float64MultiArray, latched=True)

# For people.
MAP = Topic("/map", OccupancyGrid, latched=True)
# /map may be that of a robot without a namespace.
ATTACHED_MAP = replace(MAP, name="/epc/map")
FLEET_FIELD = Topic("/epc/field", OccupancyGrid, latched=True)
REGION_MARKERS = Topic("/epc/regions", MarkerArray, latched=True)
ROBOT_MARKERS = Topic("/epc/robots", MarkerArray, latched=True)
OBSTACLE_MARKERS = Topic("/epc/obstacles", MarkerArray, latched=True)
HAZARD_MARKERS = Topic("/epc/bumps_and_cliffs", MarkerArray, latched=True)
INCIDENTS = Topic("/epc/incidents", Float64MultiArray, latched=True)
CLICKED_POINT = Topic("/clicked_point", PointStamped, 10)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray)

# In simulation only.
CLOCK = Topic("/clock", Clock)
# Matches any simulator's.
ANY_CLOCK = replace(CLOCK, reliable=False)
CMD_VEL_GZ = Topic("cmd_vel_gz", Twist)
TRUTH = Topic("/epc/truth", Float64MultiArray, latched=True)
TICK_READINGS = Topic("tick_readings", Float64MultiArray, latched=True)
TICK_INITIAL_POSE = Topic("tick_initialpose", PoseWithCovarianceStamped, latched=True)
TICK_DONE = Topic("/epc/tick_done", Header, _SHARED_DEPTH, latched=True)
