"""What each model's own drivers and Nav2 are called, as their sources have it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bringup:
    model: str
    namespace: str
    # The frames of its odometry, its base and its lidar, and the namespace of its tf topics.
    frames: tuple[str, str, str]
    tf_namespace: str
    # Where its chain of velocities begins, and their type.
    velocity: tuple[str, str]
    battery: str
    # What a full battery reads.
    full: float
    # The actions that dock and undock it, each with its type.
    docking: dict[str, str]
    # The angle of its lidar's first beam.
    first_beam: float | None = None
    localiser: str = "amcl"
    # What its controller server lists, if it has one.
    plugins: tuple[list[str], list[str]] | None = None

    def name(self, topic):
        return f"{self.namespace.rstrip('/')}/{topic}"


_NAV2_DOCKING = {
    "dock_robot": "nav2_msgs.action:DockRobot",
    "undock_robot": "nav2_msgs.action:UndockRobot",
}
TURTLEBOT2 = Bringup(
    "turtlebot2",
    "/tb1",
    ("odom", "base_footprint", "laser"),
    "/tb1",
    ("cmd_vel", "Twist"),
    "sensors/battery_state",
    100,
    {"auto_docking_action": "kobuki_ros_interfaces.action:AutoDocking"},
)
# On Jazzy, in a namespace, which prefixes its frames and leaves tf where it is. Stock Nav2.
BURGER = Bringup(
    "turtlebot3_burger",
    "/tb1",
    ("tb1/odom", "tb1/base_footprint", "tb1/base_scan"),
    "",
    ("cmd_vel_nav", "TwistStamped"),
    "battery_state",
    100,
    _NAV2_DOCKING,
    first_beam=0.0,
    localiser="slam_toolbox",
    plugins=(["FollowPath"], ["general_goal_checker"]),
)
# On Humble, with no namespace and no controller.
WAFFLE_PI = Bringup(
    "turtlebot3_waffle_pi",
    "/",
    ("odom", "base_footprint", "base_scan"),
    "",
    ("cmd_vel", "Twist"),
    "battery_state",
    100,
    _NAV2_DOCKING,
    first_beam=0.0,
)
TURTLEBOT4 = Bringup(
    "turtlebot4",
    "/lab/four",
    ("odom", "base_link", "rplidar_link"),
    "/lab/four",
    ("cmd_vel_nav", "TwistStamped"),
    "battery_state",
    1,
    {"dock": "irobot_create_msgs.action:Dock", "undock": "irobot_create_msgs.action:Undock"},
    plugins=(["FollowPath", "Coverage"], ["general_goal_checker", "", "coverage_goal_checker"]),
)
