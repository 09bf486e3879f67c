"""An operator's word that a spot is dirty."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically

from epc_coverage.errors import InputError
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.coverage.tracker import DIRTY_RADIUS
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import MAP_FRAME, from_named_values
from epc_coverage.ros.common.site_node import SiteNode

_CURE = "Give the doubles x and y, and radius if you like."


class DirtySpots:
    """Marks a spot in a node's field, on a service call or a click in RViz."""

    def __init__(self, node: SiteNode, coverage: FieldReplica) -> None:
        self._node, self._coverage = node, coverage
        node.subscribe(topics.CLICKED_POINT, self._on_click)
        node.create_service(SetParametersAtomically, "mark_dirty", self._serve)

    def _on_click(self, message: Any) -> None:
        frame = message.header.frame_id.removeprefix("/")
        if frame not in (MAP_FRAME, ""):
            self._node.note_dropped(topics.CLICKED_POINT, f"its frame is not '{MAP_FRAME}'")
            return
        try:
            self._mark(message.point.x, message.point.y, DIRTY_RADIUS)
        except InputError as error:
            self._node.note_dropped(topics.CLICKED_POINT, str(error).removesuffix("."))

    def _serve(self, request: Any, response: Any) -> Any:
        try:
            response.result.reason = self._mark(*_spot(request.parameters))
            response.result.successful = True
        except InputError as error:
            response.result.reason = str(error)
        return response

    def _mark(self, x: float, y: float, radius: float) -> str:
        area = self._coverage.mark_dirty(x, y, radius, self._node.now())
        text = f"marked {area:.2f} m² around [{x:.2f}, {y:.2f}] as dirty"
        self._node.get_logger().info(text)
        return text


def _spot(parameters: Sequence[Any]) -> tuple[float, float, float]:
    defaults: dict[str, Any] = {"x": None, "y": None, "radius": DIRTY_RADIUS}
    given = defaults | from_named_values(parameters)
    if unknown := given.keys() - defaults:
        raise InputError("mark_dirty", repr(min(unknown)), "is unknown", _CURE)
    for name, value in given.items():
        if type(value) not in (float, int):
            raise InputError("mark_dirty", name, "is missing, or is not a number", _CURE)
    return float(given["x"]), float(given["y"]), float(given["radius"])
