"""How robots split the floor among themselves."""

from epc_coverage.partition.law import Law
from epc_coverage.registry import Registry
from epc_coverage.scenario.model import FIXED_LAW

LAWS: Registry[Law] = Registry(
    "law",
    {
        "balanced": f"{__name__}.balanced:balanced_law",
        "weights": f"{__name__}.weights:weights_law",
        "generators": f"{__name__}.generators:generators_law",
        "voronoi": f"{__name__}.voronoi:voronoi_law",
        FIXED_LAW: f"{__name__}.fixed:fixed_law",
    },
    guard=f"{__name__}.guard:guarded",
    # It is chosen by giving regions.
    unlisted=(FIXED_LAW,),
)
