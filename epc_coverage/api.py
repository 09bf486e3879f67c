"""All that a law or a planner in another package needs. docs/extending.md says how to use it."""

from epc_coverage.geometry.pose import Pose
from epc_coverage.partition.law import Conversation, Outcome, Seat
from epc_coverage.planning.planner import Planner, field_window
from epc_coverage.planning.routes import Router
from epc_coverage.scenario.robot_spec import RobotSpec as Robot
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

__all__ = [
    "Conversation",
    "Outcome",
    "Planner",
    "Pose",
    "Region",
    "Robot",
    "Router",
    "Seat",
    "Site",
    "field_window",
]
