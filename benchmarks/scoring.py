"""Time and memory of `epc score` on long recordings."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import (
    expect,
    fleet,
    own_map,
    print_row,
    print_table,
    run_parts,
    timed_epc,
    write_scenario,
)
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from epc_coverage.results.folder import read_summary

POSES, ROBOTS, RATE_HZ = 1_000_000, 4, 10
MOST_S, MOST_MB = 60, 500
_EPOCH_NS = 1_930_000_000 * 10**9
_AMCL, _TF = "geometry_msgs/msg/PoseWithCovarianceStamped", "tf2_msgs/msg/TFMessage"


def _poses() -> Iterator[tuple[int, str, float, float, float, float]]:
    """Nanoseconds, the robot, x, y, and the quaternion's z and w. Each robot weaves to and fro."""
    steps = np.arange(POSES // ROBOTS)
    tracks = []
    for robot in range(ROBOTS):
        phase = steps / RATE_HZ + 1000 * robot
        x, y = 5 + 4.5 * np.sin(0.06 * phase), 4 + 3.5 * np.sin(0.0023 * phase)
        half = np.arctan2(np.gradient(y), np.gradient(x)) / 2
        tracks.append(np.column_stack([x, y, np.sin(half), np.cos(half)]))
    for step in steps.tolist():
        for robot, track in enumerate(tracks, 1):
            yield _EPOCH_NS + step * 10**9 // RATE_HZ, f"tb{robot}", *track[step].tolist()


def _write_bag(writer: Any, kind: str) -> None:
    is_ros1 = isinstance(writer, rosbag1.Writer)
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    serialise = store.serialize_ros1 if is_ros1 else store.serialize_cdr

    def make(name: str, *fields: object) -> Any:
        return store.types[name if "/" in name else f"geometry_msgs/msg/{name}"](*fields)

    stamp = make("builtin_interfaces/msg/Time", 0, 0)
    on_map, on_odom = (
        make("std_msgs/msg/Header", *[0] * is_ros1, stamp, frame) for frame in ("map", "odom")
    )
    place, turn = make("Vector3", 0.0, 0.0, 0.0), make("Quaternion", 0.0, 0.0, 0.0, 1.0)
    if kind == _TF:
        shift = make("Transform", make("Vector3", 0.0, 0.0, 0.0), make("Quaternion", 0, 0, 0, 1.0))
        move = make("TransformStamped", on_odom, "base_link", make("Transform", place, turn))
        message = make(_TF, [make("TransformStamped", on_map, "odom", shift), move])
    else:
        pose = make("PoseWithCovariance", make("Pose", place, turn), np.zeros(36))
        message = make(_AMCL, on_map, pose)
    with writer:
        topic = "tf" if kind == _TF else "amcl_pose"
        connections = {
            robot["name"]: writer.add_connection(f"/{robot['name']}/{topic}", kind, typestore=store)
            for robot in fleet(ROBOTS)
        }
        for time, robot, place.x, place.y, turn.z, turn.w in _poses():
            stamp.sec, stamp.nanosec = divmod(time, 10**9)
            writer.write(connections[robot], time, serialise(message, kind))


def _rosbag2(storage: str, kind: str) -> Callable[[Path], None]:
    plugin = rosbag2.StoragePlugin[storage]
    return lambda path: _write_bag(rosbag2.Writer(path, version=9, storage_plugin=plugin), kind)


def _write_table(path: Path) -> None:
    with path.open("w") as file:
        file.write("time,robot,x,y,yaw\n")
        for time, robot, x, y, z, w in _poses():
            file.write(f"{time / 1e9},{robot},{x},{y},{2 * np.arctan2(z, w)}\n")


_RECORDINGS: dict[str, Callable[[Path], None]] = {
    "CSV table": _write_table,
    "MCAP, amcl_pose": _rosbag2("MCAP", _AMCL),
    "MCAP, tf": _rosbag2("MCAP", _TF),
    "SQLite, amcl_pose": _rosbag2("SQLITE3", _AMCL),
    "ROS 1, amcl_pose": lambda path: _write_bag(rosbag1.Writer(path), _AMCL),
}


def million(folder: Path) -> None:
    """A million poses of four robots, seven hours at 10 Hz, scored with a result folder."""
    scenario = write_scenario(folder, own_map("open_rooms"), robots=fleet(ROBOTS))
    print_table(("Recording", "Its MB", "Seconds", "CPU seconds", "Peak MB", "Error"))
    errors = []
    for name, write in _RECORDINGS.items():
        (scratch := folder / "scratch").mkdir()
        write(scratch / "run")
        size = sum(file.stat().st_size for file in scratch.rglob("*") if file.is_file()) / 1e6
        before = sum(os.times()[2:4])
        seconds, peak = timed_epc("score", scenario, scratch / "run", "--out", scratch / "out")
        busy = sum(os.times()[2:4]) - before
        errors.append(read_summary(scratch / "out")["error"])
        print_row(
            name, *(f"{each:.0f}" for each in (size, seconds, busy, peak)), f"{errors[-1]:.5f}"
        )
        expect(
            seconds < MOST_S and peak < MOST_MB, f"{name} took {seconds:.0f} s and {peak:.0f} MB"
        )
        expect(abs(errors[-1] - errors[0]) < 1e-6, f"{name} scores otherwise than the table")
        shutil.rmtree(scratch)


if __name__ == "__main__":
    run_parts(__doc__, million)
