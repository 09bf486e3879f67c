"""What the names of topics, frames and files say about the robot and the map."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from epc_coverage.scenario.robot_spec import RobotSpec

_BASE = re.compile(r"(?:(.*)[/_])?base_(?:link|footprint)")


@dataclass(frozen=True)
class Naming:
    """The scenario's robots, and what the user said of the recording."""

    robots: Sequence[RobotSpec]
    topics: Sequence[str] = ()
    robot: str | None = None
    frame: str | None = None

    @property
    def names(self) -> list[str]:
        return [robot.name for robot in self.robots]

    def map_frames(self, among: Sequence[str]) -> list[str]:
        """Those that are the map's, and after them those like `tb1/map`."""
        ours = {self.frame.lstrip("/")} if self.frame else {r.frames.map for r in self.robots}
        prefixed = [frame for frame in among if frame.partition("/")[2] in ours]
        return [frame for frame in among if frame in ours] + prefixed

    def base_prefix(self, frame: str) -> str | None:
        """The `tb1` of `tb1/base_link`, which may be empty. None unless it is a robot's frame."""
        if owners := [robot.name for robot in self.robots if robot.frames.base == frame]:
            return frame.rpartition("/")[0] if owners[1:] or _BASE.fullmatch(frame) else owners[0]
        found = _BASE.fullmatch(frame)
        return found[1] or "" if found else frame if frame in self.names else None

    def robot_in(self, namespace: str) -> str:
        """The scenario's name for it, or else its own. The root namespace names no robot."""
        path = namespace.strip("/")
        owners = [r for r in self.robots if path and f"/{path}/".startswith(f"{r.own_namespace}/")]
        if owners:
            return max(owners, key=lambda robot: len(robot.own_namespace)).name
        return next((part for part in path.split("/") if part in (*self.names, self.robot)), path)

    def robot_named_in(self, text: str) -> str:
        """The scenario's robot that a name like `monday_tb2` holds, if any."""
        held = [name for name in self.names if re.search(rf"(?<![^\W_]){name}(?![^\W_])", text)]
        return max(held, key=len, default="")

    def default_robot(self) -> str:
        """For poses that name none: the robot without a namespace, or else the first."""
        return next((r.name for r in self.robots if r.own_namespace == "/"), self.names[0])


def wrong_frame(frame: str) -> tuple[str, str]:
    """The problem and the cure."""
    return (
        f"the poses are in the frame '{frame}', and nothing says where that lies on the map",
        f"Record the localiser's pose or tf. If '{frame}' is the map's frame, add --frame {frame}.",
    )
