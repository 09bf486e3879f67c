"""Keeps a robot's tool off in the zones that forbid it, and near people."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.navigation.obstacle_detector import Scene
from epc_coverage.robot.navigation.scan_points import not_from, within
from epc_coverage.world.demand import without_tools
from epc_coverage.world.site import Site

# Somebody who has just been near may only have stepped out of the lidar's view.
_AFTER_PERSON_S = 3.0
# A walker comes this much nearer between a scan and the tool's answer.
_WALKED_UNSEEN = 0.6
# A lidar gives single false echoes at edges.
_FEWEST_ECHOES = 2


class ToolSwitch:
    """What else turns the tool off follows from the robot's state."""

    def __init__(self, site: Site, robot: int) -> None:
        self._robot, self._person_at = site.scenario.robots[robot], -math.inf
        self.apply(site)

    def apply(self, site: Site) -> None:
        forbidden = without_tools(site.scenario, site.grid)
        self._grid, self._forbidden = site.grid, forbidden if forbidden.any() else None
        self._stride = self._robot.speed * site.scenario.step

    def is_inhibited(self, now: float, pose: Pose, scene: Scene | None) -> bool:
        """Without a `scene`, anybody may be near."""
        if self._robot.tool_off_within and (not scene or self._may_be_near_somebody(pose, scene)):
            self._person_at = now
        return 0 <= now - self._person_at < _AFTER_PERSON_S or self._is_in_zone(pose)

    def _may_be_near_somebody(self, pose: Pose, scene: Scene) -> bool:
        """Somebody who stands, or is half hidden, looks like anything else that the map lacks."""
        reach = (self._robot.tool_off_within or 0.0) + self._robot.radius
        gaps = (math.dist(pose[:2], (x, y)) - radius for x, y, radius in scene.people)
        unmapped = not_from([peer.body for peer in scene.peers], scene.standing)
        return (
            any(gap < reach + _WALKED_UNSEEN for gap in gaps)
            or len(within(unmapped, pose.x, pose.y, reach)) >= _FEWEST_ECHOES
        )

    def _is_in_zone(self, pose: Pose) -> bool:
        """Now, or before the next step can switch the tool off."""
        if self._forbidden is None:
            return False
        ahead = (pose.compose(Pose(share * self._stride, 0.0, 0.0)) for share in (0, 0.5, 1))
        cells = (self._grid.cell_at(x, y) for x, y, _ in ahead)
        return any(self._grid.holds(*cell) and self._forbidden[cell] for cell in cells)
