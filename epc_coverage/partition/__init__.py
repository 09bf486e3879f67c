"""How robots split the floor among themselves."""

from epc_coverage.partition.law import Law
from epc_coverage.registry import Registry

LAWS: Registry[Law] = Registry(
    {
        "balanced": f"{__name__}.balanced:balanced_law",
        "weights": f"{__name__}.weights:weights_law",
        "generators": f"{__name__}.generators:generators_law",
        "voronoi": f"{__name__}.voronoi:voronoi_law",
    }
)
