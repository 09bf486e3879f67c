"""Where a robot drives: sweeps through its region, and routes along the floor."""

from epc_coverage.planning.planner import PlannerFactory
from epc_coverage.registry import Registry

# What `--once` plans with. It cannot be chosen by name.
SINGLE_SWEEP = "sweep, once"
PLANNERS: Registry[PlannerFactory] = Registry(
    "planner",
    {
        "sweep": f"{__name__}.sweep:planner_for",
        "bellman-ford": f"{__name__}.bellman_ford:BellmanFordPlanner",
        SINGLE_SWEEP: f"{__name__}.single_sweep:SingleSweepPlanner",
    },
    guard=f"{__name__}.guard:guarded",
    unlisted=(SINGLE_SWEEP,),
)
