"""Reads tf, for a robot that is attached to its own localiser."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.transform_tree import Link, TransformTree
from epc_coverage.robot.messages import Scan, StampedPose
from epc_coverage.ros.common.conversions import stamp_of
from epc_coverage.ros.common.optional import required_type
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import Topic
from epc_coverage.scenario.robot_spec import LidarMount

TF_MESSAGE = "tf2_msgs.msg:TFMessage"
_DEPTH = 100
# A localiser repeats its transform with every scan, so one that is this old has died.
_STALE_S = 2.0
# An unchanged transform is no news, but shows that the localiser is alive.
_REPEAT_FIX_S = 1.0
# A lidar that is tilted by more than about 15° sweeps the floor or the ceiling.
_LEVEL = 0.96


class TfListener:
    """tf2_ros's would do, but it has no wheel, and its history is not needed."""

    def __init__(self, node: RobotNode, only_static: bool) -> None:
        self._node, self._tree, names = node, TransformTree(), node.names.topics
        kind = required_type(TF_MESSAGE, node.get_name(), "attach")
        static = Topic(names.tf_static, kind, _DEPTH, latched=True)
        node.subscribe(node.robots_topic(static), functools.partial(self._on_message, True))
        self._changing = node.robots_topic(Topic(names.tf, kind, _DEPTH, reliable=False))
        self._hears_changes = False
        self._mounts: dict[str, LidarMount] = {}
        self._correction: Link | None = None
        self._fixed_at, self._has_news, self._unplaced_since = -math.inf, False, math.inf
        if not only_static:
            self._listen_to_changes()

    def due_fix(self) -> StampedPose | None:
        """Where the localiser has the robot, if that has changed or was not told for a while."""
        frames, now = self._node.names.frames, self._node.now()
        if not frames.base or (not self._has_news and 0 <= now - self._fixed_at < _REPEAT_FIX_S):
            return None
        self._fixed_at, found = now, self._tree.lookup(frames.base, frames.map)
        self._has_news = False
        if found is None or found.stamp == math.inf or now - found.heard_at > _STALE_S:
            return None
        return StampedPose(found.stamp, found.pose)

    def mounted(self, scan: Scan, frame: str) -> Scan | None:
        """None until tf says where its lidar is."""
        if mount := self._mounts.get(frame) or self._find_mount(frame):
            self._mounts[frame] = mount
            return scan._replace(mount=mount)
        return None

    def _find_mount(self, frame: str) -> LidarMount | None:
        node, base = self._node, self._node.names.frames.base
        found = self._tree.lookup(frame.removeprefix("/"), base) if base else None
        if found and abs(up := found.matrix[2, 2]) > _LEVEL:
            x, y, yaw = found.pose
            return LidarMount(x, y, float(found.matrix[2, 3]), yaw, bool(up < 0))
        self._unplaced_since = min(self._unplaced_since, node.now())
        if base and node.now() - self._unplaced_since > _STALE_S:
            self._listen_to_changes()
            problem = "is not level" if found else f"is not joined to {base!r} in tf"
            node.log.diagnose("lidar", f"Scans are dropped: their frame {frame!r} {problem}.")
        return None

    def _listen_to_changes(self) -> None:
        if not self._hears_changes:
            self._hears_changes = True
            self._node.subscribe(self._changing, functools.partial(self._on_message, False))

    def _on_message(self, is_static: bool, message: Any) -> None:
        now, frames = self._node.now(), self._node.names.frames
        if is_static:
            self._mounts.clear()
        for (child, link), each in zip(links_of(message), message.transforms, strict=True):
            if (link.parent, child) == (frames.map, frames.odom):
                self._has_news |= link != self._correction
                self._correction = link
            timed = link._replace(stamp=stamp_of(each.header), heard_at=now)
            self._tree.add(child, link if is_static else timed)


def links_of(message: Any) -> Iterator[tuple[str, Link]]:
    """Each with its child, and as if it were static."""
    for each in message.transforms:
        t, q = each.transform.translation, each.transform.rotation
        link = Link(each.header.frame_id.removeprefix("/"), (t.x, t.y, t.z), (q.x, q.y, q.z, q.w))
        if not (math.isfinite(sum(link.translation)) and 0.5 < math.hypot(*link.rotation) < 2):
            raise MalformedMessageError(f"the transform to {each.child_frame_id!r} is invalid")
        yield each.child_frame_id.removeprefix("/"), link
