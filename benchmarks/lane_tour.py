"""The baseline: a wall lap and lanes in one tour, unpolished, and driven blindly."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import Router
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_swaths
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site


class LaneTour:
    """A planner that drives the same tour over and over."""

    def __init__(self, site: Site, robot: RobotSpec) -> None:
        self._site, self._robot = site, robot

    def assign(self, region: Region) -> None:
        workspace = Workspace(self._site, self._robot, region)
        self._corners = stitch(workspace, lay_swaths(workspace, workspace.targets, []))

    def plan(self, start: Pose, levels: Floats) -> Points:
        approach = Router(self._site, self._robot).between(np.array(start[:2]), self._corners[0])
        return np.vstack([approach, self._corners, self._corners[:1]])
