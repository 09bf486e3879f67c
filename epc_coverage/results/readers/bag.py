"""Reads the poses and transforms in a bag of ROS 1 or ROS 2, without ROS."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Collection, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.results.readers.bag_file import TF_TYPES, BagFile
from epc_coverage.results.readers.bag_paths import bag_files, missing_files
from epc_coverage.results.readers.messages import Messages, Stream, planar

# The parts of a split bag may overlap by what was on its way.
_MOST_OVERLAP_S = 5.0
_EARLY_MESSAGES = 100


def _fields(position: str, quaternion: str) -> Callable[[Any], Sequence[float]]:
    return attrgetter(*(f"{position}.{a}" for a in "xyz"), *(f"{quaternion}.{a}" for a in "xyzw"))


_transform = _fields("transform.translation", "transform.rotation")
_POSE_OF: dict[str, Callable[[Any], Sequence[float]]] = {
    "geometry_msgs/msg/Pose": _fields("position", "orientation"),
    "geometry_msgs/msg/Pose2D": lambda pose: planar(pose.x, pose.y, pose.theta),
    "geometry_msgs/msg/PoseStamped": _fields("pose.position", "pose.orientation"),
    "geometry_msgs/msg/PoseWithCovariance": _fields("pose.position", "pose.orientation"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _fields(
        "pose.pose.position", "pose.pose.orientation"
    ),
    "geometry_msgs/msg/TransformStamped": _transform,
    "nav_msgs/msg/Odometry": _fields("pose.pose.position", "pose.pose.orientation"),
}


class Bag(Messages):
    """Only the topics that are taken are read, a message at a time. `stack` closes it."""

    def __init__(
        self, path: Path, is_wanted: Callable[[str, str], bool], stack: contextlib.ExitStack
    ) -> None:
        """`is_wanted` takes the parent and the child of a transform that moves."""
        super().__init__(path)
        self._is_wanted, self._files = is_wanted, self._open(stack)
        for earlier, later in itertools.pairwise(sorted(self._files, key=attrgetter("start"))):
            if earlier.end - later.start > _MOST_OVERLAP_S:
                problem = f"{earlier.path.name} and {later.path.name} were recorded side by side"
                raise InputError(path, "", problem, "Name each file, and not their folder.")
        for file in self._files:
            for topic, kind in file.types.items():
                if kind in TF_TYPES:
                    self.tf_topics.add(topic)
                elif kind in _POSE_OF and topic not in self.pose_topics:
                    # A node's first messages may be from before it knew the map's frame.
                    early = itertools.islice(file.messages([topic]), _EARLY_MESSAGES)
                    self.pose_topics[topic] = [_header(one)[1].lstrip("/") for _, _, one in early]
        if not self.pose_topics and not self.tf_topics:
            others = ", ".join(sorted({topic for file in self._files for topic in file.types}))
            is_cut = any(file.warnings for file in self._files)
            problem = "is cut short before its first pose" if is_cut else "holds no poses"
            cure = "Record a topic like amcl_pose, or tf and tf_static."
            raise InputError(path, "", problem + f", only {others}" * bool(others), cure)

    def take(self, topics: Collection[str]) -> list[Stream]:
        for file in self._files:
            for topic, received, message in file.messages(topics):
                if pose_of := _POSE_OF.get(file.types[topic]):
                    stamp, frame = _header(message)
                    self.add(topic, frame, "", (stamp, received, *pose_of(message)))
                    continue
                for one in message.transforms:
                    (stamp, frame), child = _header(one), one.child_frame_id
                    if child and (topic.endswith("tf_static") or self._is_wanted(frame, child)):
                        self.add(topic, frame, child, (stamp, received, *_transform(one)))
            self.warnings += file.warnings
        return super().take(topics)

    def _open(self, stack: contextlib.ExitStack) -> list[BagFile]:
        """The good parts of a split bag count, even if the last was never finished."""
        files, faults = [], []
        for path in bag_files(self.path):
            try:
                files.append(BagFile(path, stack))
            except InputError as error:
                faults.append(error)
        if not files:
            raise faults[0]
        self.warnings += [f"{fault} It is left out." for fault in faults]
        if self.path.is_dir() and (missing := missing_files(self.path)):
            self.warn("", f"the bag lacks {', '.join(missing)}, and is read without")
        return files


def _header(message: Any) -> tuple[float, str]:
    """The stamp and the frame."""
    if header := getattr(message, "header", None):
        return header.stamp.sec + header.stamp.nanosec / 1e9, header.frame_id
    return 0.0, ""
