"""The file in which a robot's last pose outlives its nodes."""

from __future__ import annotations

from typing import NamedTuple

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario import values

FORMAT_VERSION = 1
_POSE = values.list_of(values.number, "[x, y, yaw]", 3, 3)
_KEYS = {
    "pose": _POSE,
    "odometry": _POSE,
    "bases": values.list_of(values.text, "[ID]"),
    "start": lambda start: None if start is None else _POSE(start),
}


class LastPose(NamedTuple):
    """A pose in the map, with what is needed to tell whether it still holds."""

    pose: Pose
    # What odometry read there, and the runs of the base driver that published it.
    odometry: Pose
    bases: frozenset[str]
    # The scenario's start at the time.
    start: Pose | None


class LastPoseFile:
    """The checkpoint of a robot's `LastPose`."""

    def __init__(self, checkpoints: CheckpointStore) -> None:
        self._checkpoint = checkpoints.open("last_pose.json", FORMAT_VERSION)
        self.path = self._checkpoint.path

    def read(self) -> LastPose | None:
        """None if there is none on this map.

        A damaged one stays, or the next restart would take the robot to be at its start.
        """
        saved = self._checkpoint.load(_KEYS, "Give the robot its pose, which replaces the file.")
        if saved is None:
            return None
        start = saved["start"] and Pose(*saved["start"])
        return LastPose(
            Pose(*saved["pose"]), Pose(*saved["odometry"]), frozenset(saved["bases"]), start
        )

    def write(self, last: LastPose) -> None:
        self._checkpoint.store({**last._asdict(), "bases": sorted(last.bases)})
