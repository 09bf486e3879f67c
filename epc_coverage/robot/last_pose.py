"""The file in which a robot's last pose outlives its nodes."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.world import values
from epc_coverage.world.map_file import read_map
from epc_coverage.world.pose import Pose
from epc_coverage.world.scenario import Scenario

FORMAT_VERSION = 1
_POSE = values.list_of(values.number, "[x, y, yaw]", 3, 3)
_KEYS = {
    "version": values.whole_number(FORMAT_VERSION, FORMAT_VERSION),
    "map": values.text,
    "pose": _POSE,
    "odometry": _POSE,
    "bases": values.list_of(values.text, "[ID]"),
    "start": lambda start: None if start is None else _POSE(start),
}


class LastPose(NamedTuple):
    pose: Pose
    # What odometry read there, and the runs of the base driver that published it.
    odometry: Pose
    bases: frozenset[str]
    # The scenario's start at the time.
    start: Pose | None


class LastPoseFile:
    def __init__(self, folder: Path, scenario: Scenario, robot: str) -> None:
        self.path = folder / f"{robot}.last_pose.json"
        # Of the map alone: editing zones or the fleet moves no robot.
        occupancy = read_map(scenario.map)
        content = repr(occupancy.grid).encode() + np.packbits(occupancy.occupied).tobytes()
        self._map = hashlib.sha256(content).hexdigest()[:16]

    def read(self) -> LastPose | None:
        """None if there is none on this map."""
        cure = "Give the robot its pose, which replaces the file."
        try:
            document = json.loads(self.path.read_text(encoding="utf-8"))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(self.path, "", f"cannot be read ({error})", cure) from None
        saved = values.validate(values.mapping(_KEYS, required=_KEYS), document, self.path)
        if saved["map"] != self._map:
            return None
        start = saved["start"] and Pose(*saved["start"])
        return LastPose(
            Pose(*saved["pose"]), Pose(*saved["odometry"]), frozenset(saved["bases"]), start
        )

    def write(self, last: LastPose) -> None:
        document = {"version": FORMAT_VERSION, "map": self._map, **last._asdict()}
        document["bases"] = sorted(last.bases)
        unfinished = self.path.with_name(f".{self.path.name}.unfinished")
        unfinished.write_text(json.dumps(document) + "\n", encoding="utf-8")
        unfinished.replace(self.path)
