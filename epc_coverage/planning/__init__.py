"""Where a robot drives: sweeps through its region, and routes along the floor."""

from epc_coverage.planning.planner import PlannerFactory
from epc_coverage.registry import Registry

PLANNERS: Registry[PlannerFactory] = Registry(
    "planner",
    {
        "sweep": f"{__name__}.sweep:SweepPlanner",
        "bellman-ford": f"{__name__}.bellman_ford:BellmanFordPlanner",
    },
    guard=f"{__name__}.guard:guarded",
)
