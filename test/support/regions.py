"""Splits a floor, and judges the regions."""

import numpy as np
from scipy import ndimage

from epc_coverage.sim.partitioning import converse, start_agents
from epc_coverage.world.region import owner_image


def split(site):
    """Every robot's outcome, over a perfect network."""
    agents = start_agents(site)
    converse(agents, 0.0)
    return [agent.outcome for agent in agents]


def workloads(site, outcomes):
    owners = owner_image(site, [outcome.region for outcome in outcomes]).ravel()[site.cells]
    return np.bincount(owners, site.demand.workload, len(outcomes) + 1)[1:]


def spread_of(site, outcomes):
    loads = workloads(site, outcomes) / [robot.share for robot in site.scenario.robots]
    return np.ptp(loads) / loads.mean()


def count_disconnected(outcomes):
    return sum(ndimage.label(o.region.mask, np.ones((3, 3)))[1] != 1 for o in outcomes)


def assert_each_floor_cell_has_one_owner(site, outcomes):
    owners = sum(outcome.region.on_map(site.grid.shape).astype(int) for outcome in outcomes)
    assert np.array_equal(owners, site.floor)
