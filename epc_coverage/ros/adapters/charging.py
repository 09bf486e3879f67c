"""The part of follower_node that reads a robot's battery and has it docked."""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.ros.common.site_node import RobotNode

if TYPE_CHECKING:
    from epc_coverage.ros.adapters.kobuki import KobukiDocking

_DOCKINGS = "Set it to builtin, which steers by the pose, or to kobuki, which sends AutoDocking."
# Power further from the dock than this comes from a cable.
_AT_DOCK = 1.0
_FIRST_READING_S = 5.0


def base_docks(node: RobotNode) -> bool:
    docking = node.setting("docking", "builtin", _DOCKINGS)
    if docking not in ("builtin", "kobuki"):
        raise InputError(node.get_name(), "docking", f"'{docking}' is unknown", _DOCKINGS)
    return docking == "kobuki"


class Charging:
    def __init__(self, node: RobotNode, work: Mission) -> None:
        self._node, self._work = node, work
        self._docking = self._connect() if work.base_docks else None
        # A robot must not drive off with its adapter.
        self.is_plugged_in = False
        self._listens_until = time.monotonic() + _FIRST_READING_S if node.robot.dock else 0.0

    @property
    def awaits_first_reading(self) -> bool:
        """A follower that restarts on its dock must not set out to look for it."""
        return time.monotonic() < self._listens_until

    def on_reading(self, reading: BatteryReading, pose: Pose | None) -> None:
        """`pose` is the last that is known."""
        dock, was_plugged_in = self._node.robot.dock, self.is_plugged_in
        self._listens_until = 0.0
        away = bool(pose and dock and math.dist(pose[:2], dock[:2]) > _AT_DOCK)
        self.is_plugged_in = reading.on_dock and away
        if self.is_plugged_in and not was_plugged_in:
            self._node.get_logger().warning(
                "The base has power away from its dock, so the robot stands. Unplug its adapter, "
                "or correct its pose or the scenario's dock."
            )
        reading = reading._replace(on_dock=reading.on_dock and not away)
        self._work.on_battery(self._node.now(), reading)

    def follow(self, state: str) -> None:
        if self._docking:
            self._docking.follow(state)

    def shut_down(self) -> None:
        if self._docking:
            self._docking.shut_down()

    def _connect(self) -> KobukiDocking | None:
        try:
            from epc_coverage.ros.adapters.kobuki import KobukiDocking
        except ImportError as error:
            # Not an error: a launch cannot know whether the base is a Kobuki.
            self._work.base_docks = False
            self._node.get_logger().warning(
                f"Kobuki's docking needs the package kobuki_ros_interfaces ({error}), so the robot "
                "docks by its pose alone."
            )
            return None
        return KobukiDocking(self._node, self._work)
