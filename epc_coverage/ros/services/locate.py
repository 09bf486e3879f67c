"""The service by which an operator gives a robot its pose, and hears that it has arrived."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.estimator import given_pose
from epc_coverage.ros.common.conversions import from_named_values
from epc_coverage.ros.common.site_node import SiteNode

LOCATE_SERVICE = "locate"


def offer_locate(node: SiteNode, take: Callable[[Pose], None]) -> None:
    def serve(request: Any, response: Any) -> Any:
        try:
            take(pose := given_pose(node.site.opened, from_named_values(request.parameters)))
            response.result.successful = True
            response.result.reason = f"took the pose [{pose.x:.2f}, {pose.y:.2f}, {pose.yaw:.2f}]"
        except InputError as error:
            response.result.reason = str(error)
        return response

    node.create_service(SetParametersAtomically, LOCATE_SERVICE, serve)
