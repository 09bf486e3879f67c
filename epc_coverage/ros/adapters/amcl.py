"""The part of coverage_map_node that gives AMCL its pose, and saves the last one."""

from __future__ import annotations

import time
from collections import deque

from geometry_msgs.msg import PoseWithCovarianceStamped

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.last_pose import LastPose, LastPoseFile
from epc_coverage.robot.localisation.supervisor import (
    InitialPose,
    LocalisationSupervisor,
    Publishers,
)
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import MAP_FRAME, fill_pose, from_pose, to_header
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.wall_timer import wall_timer

# By the wall clock, on which discovery runs.
_LOOK_PERIOD_S, _SAVE_PERIOD_S = 0.25, 1.0


class SafeStart:
    """Stands in for a `PoseFusion`."""

    def __init__(self, node: RobotNode) -> None:
        self._node, folder = node, node.state.folder
        self._file = LastPoseFile(folder, node.site.scenario, node.robot.name) if folder else None
        self._saved: LastPose | None = None
        doubt = ""
        try:
            self._saved = self._file.read() if self._file else None
        except InputError as error:
            doubt = f"its saved pose is unreadable ({error})"
        self._keeper = LocalisationSupervisor(
            _full_start(node), node.robot.speed, self._saved, doubt
        )
        self._sent: deque[PoseWithCovarianceStamped] = deque(maxlen=topics.INITIAL_POSE.depth)
        self._said, self._odometry_stamp = "", 0.0
        self._publish = node.publisher(topics.INITIAL_POSE)
        node.subscribe(topics.INITIAL_POSE, self._on_initial_pose)
        wall_timer(node, _LOOK_PERIOD_S, self._seed)
        wall_timer(node, _SAVE_PERIOD_S, self._save)

    def pose(self) -> Pose | None:
        return self._keeper.pose()

    def on_odometry(self, stamp: float, pose: Pose) -> None:
        # After a silence it may come from a restarted driver.
        if abs(stamp - self._odometry_stamp) > _LOOK_PERIOD_S:
            self._look()
        self._odometry_stamp = stamp
        self._keeper.on_odometry(stamp, pose)

    def on_fix(self, stamp: float, pose: Pose) -> None:
        # It may be the first word of a restarted AMCL.
        self._look()
        self._keeper.on_fix(stamp, pose)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        ours = any(
            (sent.header, sent.pose.pose) == (message.header, message.pose.pose)
            for sent in self._sent
        )
        # AMCL ignores other frames too.
        if not ours and message.header.frame_id.removeprefix("/") == MAP_FRAME:
            self._keeper.on_operator(from_pose(message.pose.pose), time.monotonic())
            self._seed()

    def _look(self) -> None:
        node = self._node
        amcls, bases = (
            frozenset(
                bytes(publisher.endpoint_gid).hex()
                for publisher in node.get_publishers_info_by_topic(node.resolve_topic_name(name))
            )
            for name in (topics.AMCL_POSE.name, topics.ODOM.name)
        )
        # One is our own.
        listening = node.count_subscribers(node.resolve_topic_name(topics.INITIAL_POSE.name)) > 1
        self._keeper.on_publishers(Publishers(amcls, bases, listening), time.monotonic())

    def _seed(self) -> None:
        self._look()
        log = self._node.get_logger()
        if seed := self._keeper.due_initial_pose(time.monotonic()):
            self._sent.append(_to_message(seed))
            self._publish(self._sent[-1])
            x, y, yaw = seed.pose
            text = f"Giving AMCL {seed.source}: [{x:.2f}, {y:.2f}, {yaw:.2f}]."
            log.info(text, throttle_duration_sec=10.0)
        elif (reason := self._keeper.waiting_because) != self._said:
            self._said = reason
            if reason:
                log.warning(f"Waiting for a pose on initialpose: {reason}.")

    def _save(self) -> None:
        last = self._keeper.last_pose()
        if not (self._file and last and last.bases) or last == self._saved:
            return
        try:
            self._file.write(last)
            self._saved = last
        except OSError as error:
            text = f"Cannot save the pose in {self._file.path}: {error.strerror}."
            self._node.get_logger().error(text, throttle_duration_sec=60.0)


def _full_start(node: RobotNode) -> Pose | None:
    place = node.setting("place_starts", False, "Make up missing starts, as a simulator does.")
    seed = node.setting("seed", 0, "With place_starts, places the robots that have no start.")
    if seed < 0:
        raise InputError(node.get_name(), "seed", f"{seed} is negative", "Use 0 or more.")
    site = node.site.with_starts(seed) if place else node.site
    start = site.scenario.robots[node.number].start
    return Pose(*start) if start and len(start) == len(Pose._fields) else None


def _to_message(seed: InitialPose) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=to_header(seed.stamp))
    fill_pose(message.pose.pose, seed.pose)
    covariance = message.pose.covariance
    covariance[0] = covariance[7] = seed.spread.metres**2
    covariance[35] = seed.spread.radians**2
    return message
