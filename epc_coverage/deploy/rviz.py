"""rviz/fleet.rviz, fitted to a scenario's robots and floor."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from epc_coverage.arrays import Floats
from epc_coverage.deploy.robot_names import RobotNames
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.world.site import Site

_POSE_TOOL = "rviz_default_plugins/SetInitialPose"
_TOOL_PANEL = "rviz_common/Tool Properties"
# Pixels of the file's window that are left beside the panels, and those kept free round the floor.
_VIEW_WIDTH, _VIEW_HEIGHT, _BORDER = 880, 700, 35


class FittedView(NamedTuple):
    """The middle of the floor, and the pixels per metre at which all of it is in view."""

    x: float
    y: float
    scale: float

    @property
    def half_sides(self) -> Floats:
        return np.array([side / (2 * self.scale) for side in (_VIEW_WIDTH, _VIEW_HEIGHT)])


def fitted_view(site: Site) -> FittedView:
    floor = site.grid.crop(bounding_window(site.coverable))
    height, width = (cells * floor.cell for cells in floor.shape)
    scale = min((_VIEW_WIDTH - 2 * _BORDER) / width, (_VIEW_HEIGHT - 2 * _BORDER) / height)
    middle = floor.origin[0] + width / 2, floor.origin[1] + height / 2
    return FittedView(*(round(float(value), 3) for value in (*middle, scale)))


def fleet_view(template: Path, site: Site, attached: bool = False) -> str:
    document = yaml.safe_load(template.read_bytes())
    manager = document["Visualization Manager"]
    tools = manager["Tools"]
    pose_tool = next(tool for tool in tools if tool["Class"] == _POSE_TOOL)
    robots = [RobotNames(robot, attached) for robot in site.scenario.robots]
    manager["Tools"] = [tool for tool in tools if tool["Class"] != _POSE_TOOL] + [
        pose_tool | {"Topic": names.resolved(names.topics.initialpose)} for names in robots
    ]
    for display in manager["Displays"]:
        if attached and display.get("Topic", {}).get("Value") == "/map":
            display["Topic"]["Value"] = "/epc/map"
    panel = next(each for each in document["Panels"] if each["Class"] == _TOOL_PANEL)
    panel["Expanded"] = [f"/2D Pose Estimate{n + 1}" for n in range(len(robots))]
    view = fitted_view(site)
    manager["Views"]["Current"] |= {"X": view.x, "Y": view.y, "Scale": view.scale}
    return yaml.safe_dump(document, sort_keys=False)
