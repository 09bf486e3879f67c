"""Which topics ros_gz_bridge carries. Each has the same name on both sides."""

from __future__ import annotations

from epc_coverage.world.site import Site

_TO_ROS, _TO_GAZEBO = "GZ_TO_ROS", "ROS_TO_GZ"
_CLOCK = "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", _TO_ROS
_PER_ROBOT = {
    "odom": ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", _TO_ROS),
    "scan": ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", _TO_ROS),
    "tf": ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", _TO_ROS),
    # From watchdog_node, which sends Twist whichever type it takes.
    "cmd_vel_gz": ("geometry_msgs/msg/Twist", "gz.msgs.Twist", _TO_GAZEBO),
}


def bridge_config(site: Site) -> list[dict[str, str]]:
    """What the bridge's `config_file` holds, as YAML."""
    return [_entry("/clock", *_CLOCK)] + [
        _entry(f"/{robot}/{topic}", *carried)
        for robot in site.scenario.names
        for topic, carried in _PER_ROBOT.items()
    ]


def _entry(topic: str, ros_type: str, gazebo_type: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": topic,
        "gz_topic_name": topic,
        "ros_type_name": ros_type,
        "gz_type_name": gazebo_type,
        "direction": direction,
    }
