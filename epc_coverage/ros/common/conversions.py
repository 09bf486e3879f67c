"""Between the core's plain values and standard ROS messages."""

from __future__ import annotations

import contextlib
import math
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.parameter import Parameter, parameter_value_to_python
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import Header

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.localisation.supervisor import OPERATOR, InitialPose, Spread
from epc_coverage.robot.messages import Plan, Scan, StampedPose
from epc_coverage.scenario.robot_spec import Lidar

MAP_FRAME, ODOM_FRAME, BASE_FRAME = "map", "odom", "base_footprint"
# No lidar turns more slowly, so its driver is mistaken.
_LONGEST_SWEEP_S = 0.5
_ANY_LIDAR = Lidar()


def to_time(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def from_time(time: Time) -> float:
    return float(time.sec + time.nanosec / 1e9)


def stamp_of(header: Header) -> float:
    return from_time(header.stamp)


def to_header(seconds: float, frame: str = MAP_FRAME) -> Header:
    return Header(stamp=to_time(seconds), frame_id=frame)


def fill_pose(message: Any, pose: Pose) -> None:
    """`message` is a geometry_msgs/Pose."""
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.orientation.z, message.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def from_pose(message: Any) -> Pose:
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    pose = Pose(message.position.x, message.position.y, yaw)
    _require_finite(sum(pose))
    return pose


def to_pose_stamped(stamped: StampedPose) -> PoseStamped:
    message = PoseStamped(header=to_header(stamped.stamp))
    fill_pose(message.pose, stamped.pose)
    return message


def from_pose_stamped(message: PoseStamped) -> StampedPose:
    return StampedPose(stamp_of(message.header), from_pose(message.pose))


def from_pose_with_covariance(message: Any) -> StampedPose:
    """`message` is an Odometry or a PoseWithCovarianceStamped."""
    return StampedPose(stamp_of(message.header), from_pose(message.pose.pose))


def to_initial_pose(initial: InitialPose, frame: str = MAP_FRAME) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=to_header(initial.stamp, frame))
    fill_pose(message.pose.pose, initial.pose)
    covariance = message.pose.covariance
    covariance[0] = covariance[7] = initial.spread.metres**2
    covariance[35] = initial.spread.radians**2
    return message


def from_initial_pose(message: PoseWithCovarianceStamped) -> InitialPose:
    spread = Spread(*(math.sqrt(message.pose.covariance[k]) for k in (0, 35)))
    return InitialPose(*from_pose_with_covariance(message), spread, OPERATOR)


def to_fix(fix: StampedPose) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=to_header(fix.stamp))
    fill_pose(message.pose.pose, fix.pose)
    return message


def to_odometry(odometry: StampedPose, velocity: Velocity) -> Odometry:
    message = Odometry(header=to_header(odometry.stamp, ODOM_FRAME), child_frame_id=BASE_FRAME)
    fill_pose(message.pose.pose, odometry.pose)
    message.twist.twist = to_twist(velocity)
    return message


def to_twist(velocity: Velocity) -> Twist:
    twist = Twist()
    twist.linear.x, twist.angular.z = float(velocity.linear), float(velocity.angular)
    return twist


def from_twist(twist: Twist) -> Velocity:
    _require_finite(twist.linear.x + twist.angular.z)
    return Velocity(twist.linear.x, twist.angular.z)


def to_path(points: Points, seconds: float, frame: str = MAP_FRAME) -> Path:
    """Only the path is stamped: Nav2 would transform a stamped pose with an old map→odom."""
    steps = np.diff(points, axis=0)
    yaws = np.arctan2(steps[:, 1], steps[:, 0]).tolist()
    yaws.append(yaws[-1] if yaws else 0.0)
    poses = [
        to_pose_stamped(StampedPose(0.0, Pose(x, y, yaws[k])))
        for k, (x, y) in enumerate(points.tolist())
    ]
    for pose in poses:
        pose.header.frame_id = frame
    return Path(header=to_header(seconds, frame), poses=poses)


def from_path(path: Path) -> Points:
    points = np.array([(p.pose.position.x, p.pose.position.y) for p in path.poses]).reshape(-1, 2)
    _require_finite(points.sum())
    return points


def from_plan(path: Path) -> Plan:
    return Plan(stamp_of(path.header), from_path(path))


def to_laser_scan(scan: Scan, seconds: float, lidar: Lidar = _ANY_LIDAR) -> LaserScan:
    return LaserScan(
        header=to_header(seconds, BASE_FRAME),
        angle_min=scan.first_angle,
        angle_max=scan.first_angle + scan.angle_step * (len(scan.ranges) - 1),
        angle_increment=scan.angle_step,
        time_increment=scan.sweep_s / max(len(scan.ranges) - 1, 1),
        range_min=lidar.min_range,
        range_max=lidar.max_range,
        ranges=array("f", scan.ranges.astype(np.float32).tobytes()),
    )


def from_laser_scan(message: LaserScan) -> Scan:
    _require_finite(message.angle_min + message.angle_increment)
    if not message.ranges:
        raise MalformedMessageError("it holds no ranges")
    ranges = np.array(message.ranges, np.float32)
    ranges[ranges < message.range_min] = np.nan
    # Some drivers send a large number for no echo.
    ranges[ranges > (message.range_max or np.inf)] = np.inf
    sweep_s = message.time_increment * (len(ranges) - 1)
    timing = stamp_of(message.header), sweep_s if abs(sweep_s) < _LONGEST_SWEEP_S else 0.0
    return Scan(message.angle_min, message.angle_increment, ranges, *timing)


def to_float_image(levels: Floats, seconds: float) -> Image:
    """Bottom row first, as in an OccupancyGrid."""
    height, width = levels.shape
    return Image(
        header=to_header(seconds),
        height=height,
        width=width,
        encoding="32FC1",
        step=4 * width,
        data=array("B", levels.astype("<f4").tobytes()),
    )


def from_float_image(image: Image) -> Floats:
    if image.encoding != "32FC1" or len(image.data) != 4 * image.height * image.width:
        raise MalformedMessageError("it is not a 32FC1 image")
    return np.frombuffer(image.data, "<f4").reshape(image.height, image.width)


def to_occupancy_grid(grid: Grid, values: Ints, seconds: float) -> OccupancyGrid:
    message = OccupancyGrid(header=to_header(seconds))
    message.info.resolution = grid.cell
    message.info.height, message.info.width = grid.shape
    fill_pose(message.info.origin, Pose(*grid.origin, 0.0))
    message.data = array("b", values.astype(np.int8).tobytes())
    return message


def to_named_values(values: Mapping[str, str | float]) -> list[Any]:
    """For `SetParametersAtomically`, the one standard service that takes named arguments."""
    return [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]


def from_named_values(parameters: Sequence[Any]) -> dict[str, Any]:
    """A value of an unknown type is None."""
    values = dict.fromkeys(parameter.name for parameter in parameters)
    for parameter in parameters:
        with contextlib.suppress(RuntimeError):
            values[parameter.name] = parameter_value_to_python(parameter.value)
    return values


def _require_finite(total: float) -> None:
    if not math.isfinite(total):
        raise MalformedMessageError("it holds a number that is not finite")
