"""Robots that drive known arcs, and the bags and exports that would record them."""

import functools
import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from epc_coverage.results.readers.naming import Naming
from epc_coverage.results.readers.reading import read_recordings, recording_at
from epc_coverage.scenario.robot_spec import read_robot

EPOCH = 1_930_000_000
STAMPED, AMCL = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY, TF = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"


def arc(number=0, count=60):
    """Rows of time, x, y and yaw, which passes from pi to -pi, on a floor of 3 by 2 m."""
    time = np.arange(count) * 0.25
    angle = 0.4 * time + number * math.pi
    yaw = np.angle(np.exp(1j * (angle + math.pi / 2)))
    return np.column_stack([time, 1.5 + 0.6 * np.cos(angle), 1 + 0.6 * np.sin(angle), yaw])


def seven(x, y, yaw):
    """The position and the quaternion."""
    return [float(x), float(y), 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)]


def relative(origin, pose):
    """`pose` as seen from `origin`. Both are x, y and yaw."""
    place = complex(pose[0] - origin[0], pose[1] - origin[1]) * np.exp(-1j * origin[2])
    return place.real, place.imag, pose[2] - origin[2]


def poses(topic, rows, kind=AMCL, frame="map", stamp=lambda time: EPOCH + time):
    """Messages: when it was received, the topic, the type, and stamp, frame, child and pose."""
    return [(EPOCH + t, topic, kind, (stamp(t), frame, "base_link", pose)) for t, *pose in rows]


def tf(topic, parent, child, rows, ahead=0.0):
    return [(EPOCH + t, topic, TF, (EPOCH + t + ahead, parent, child, pose)) for t, *pose in rows]


def drift(time):
    """Where the odometry's frame lies on the map."""
    return 0.5 + 0.01 * time, -1.0, 2.9 + 0.02 * time


def odometry(rows):
    return [(t, *relative(drift(t), pose)) for t, *pose in rows]


def localised(rows, topic="/tf", prefix=""):
    """tf as AMCL and a base publish it: the fixes are sparser, and dated ahead."""
    fixes = [(t - 1, *drift(t)) for t in np.arange(-1, rows[-1, 0] + 2, 2.0)]
    fixes = [(t, x, y, math.remainder(yaw, math.tau)) for t, x, y, yaw in fixes]
    base = f"{prefix}base_footprint"
    return [
        *tf(topic, "map", f"{prefix}odom", fixes, ahead=1.0),
        *tf(topic, f"{prefix}odom", base, odometry(rows)),
        *tf(f"{topic}_static", base, f"{prefix}base_link", [(0, 0.1, 0, 0)]),
        *tf(f"{topic}_static", f"{prefix}base_link", f"{prefix}camera_base_link", [(0, 1, 0, 0)]),
        *tf(topic, f"{prefix}base_link", f"{prefix}wheel", [(t, 0, 0.1, t) for t in rows[:, 0]]),
    ]


@functools.cache
def _types(is_ros1):
    types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    if TF not in types.fielddefs:
        types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    return types


def _serialised(is_ros1, kind, stamp, frame, child, pose):
    types, values = _types(is_ros1), seven(*pose)

    def make(name, *fields):
        return types.types[name if "/" in name else f"geometry_msgs/msg/{name}"](*fields)

    time = make("builtin_interfaces/msg/Time", *divmod(round(stamp * 1e6) * 1000, 10**9))
    header = make("std_msgs/msg/Header", *[0] * is_ros1, time, frame)
    turn, still = make("Quaternion", *values[3:]), make("Vector3", 0.0, 0.0, 0.0)
    plain = make("Pose", make("Point", *values[:3]), turn)
    unsure = make("PoseWithCovariance", plain, np.zeros(36))
    twist = make("TwistWithCovariance", make("Twist", still, still), np.zeros(36))
    transform = make("Transform", make("Vector3", *values[:3]), turn)
    fields = {
        STAMPED: (header, plain),
        AMCL: (header, unsure),
        ODOMETRY: (header, child, unsure, twist),
        TF: ([make("TransformStamped", header, child, transform)],),
        "geometry_msgs/msg/TransformStamped": (header, child, transform),
        "geometry_msgs/msg/Pose": (plain.position, turn),
        "geometry_msgs/msg/Pose2D": pose,
        "std_msgs/msg/String": (frame,),
    }
    serialise = types.serialize_ros1 if is_ros1 else types.serialize_cdr
    return serialise(make(kind, *fields[kind]), kind)


def write_bag(path, messages, storage="MCAP", compression=None):
    """A file for ROS 1 if its suffix is .bag, and else a folder for ROS 2."""
    if is_ros1 := path.suffix == ".bag":
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connect = functools.cache(
            functools.partial(writer.add_connection, typestore=_types(is_ros1))
        )
        for time, topic, kind, content in sorted(messages, key=lambda message: message[0]):
            data = _serialised(is_ros1, kind, *content)
            writer.write(connect(topic, kind), round(time * 1e6) * 1000, data)
    return path


def write_rows(path, rows, delimiter=","):
    path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


def tum(rows):
    return [(EPOCH + t, *seven(*pose)) for t, *pose in rows]


def echo(rows, frame="map", child=(), covariances=36):
    """The rows of `ros2 topic echo --csv`."""
    return [
        (EPOCH + int(t), round(t % 1 * 1e9), frame, *child, *seven(*pose), *[0.0] * covariances)
        for t, *pose in rows
    ]


def plotjuggler(columns):
    """`columns` has rows of time and value for each series. A row holds one series' instant."""
    cells = {}
    for name, series in columns.items():
        for time, value in series:
            cells.setdefault(time, {})[name] = value
    rows = ([EPOCH + t, *(cells[t].get(name, "") for name in columns)] for t in sorted(cells))
    return [["__time", *columns], *rows]


def series(prefix, rows, parts=("position", "orientation")):
    names = [f"{parts[0]}/{axis}" for axis in "xyz"] + [f"{parts[1]}/{axis}" for axis in "xyzw"]
    return {
        f"{prefix}/{name}": [(t, seven(*pose)[place]) for t, *pose in rows]
        for place, name in enumerate(names)
    }


def read(*paths, robots=("tb1",), **said):
    """`robots` are the scenario's: names, or all their keys."""
    specs = [read_robot(each if isinstance(each, dict) else {"name": each}) for each in robots]
    return read_recordings([recording_at(path) for path in paths], Naming(specs, **said))


def assert_drove(found, *words, tolerance=1e-5, **expected):
    """Each robot's rows are as expected, and there is a warning for each of `words` only."""
    assert found.tracks.keys() == expected.keys()
    for name, rows in expected.items():
        track = found.tracks[name]
        np.testing.assert_allclose(track[:, :3], rows[:, :3], atol=tolerance)
        np.testing.assert_allclose(
            np.exp(1j * track[:, 3]), np.exp(1j * rows[:, 3]), atol=tolerance
        )
    warnings = [warning for warning in found.warnings if "counts as covering" not in warning]
    assert len(warnings) == len(words), warnings
    assert all(word in warning for word, warning in zip(words, warnings, strict=True)), warnings
