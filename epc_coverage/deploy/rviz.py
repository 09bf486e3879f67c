"""rviz/fleet.rviz, fitted to a scenario's robots and floor."""

from __future__ import annotations

from pathlib import Path

import yaml

from epc_coverage.deploy.robot_names import RobotNames
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.world.site import Site

_POSE_TOOL = "rviz_default_plugins/SetInitialPose"
# Pixels of the file's window that are left for the floor, beside the panels.
_VIEW_WIDTH, _VIEW_HEIGHT = 800, 650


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
    floor = site.grid.crop(bounding_window(site.coverable))
    height, width = (cells * floor.cell for cells in floor.shape)
    manager["Views"]["Current"] |= {
        "X": round(float(floor.origin[0] + width / 2), 3),
        "Y": round(float(floor.origin[1] + height / 2), 3),
        "Scale": round(min(_VIEW_WIDTH / width, _VIEW_HEIGHT / height), 3),
    }
    return yaml.safe_dump(document, sort_keys=False)
