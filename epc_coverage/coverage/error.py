"""The coverage error, and the least sweeping with which any fleet could hold it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.world.demand import Demand
from epc_coverage.world.job import is_patrol
from epc_coverage.world.site import Site

# Time between visits, in units of a cell's decay time. Beyond the last, a visit no longer pays.
_PERIODS = np.geomspace(1e-3, 25, 4000)
_LOG_PRICES = (-40.0, 40.0)
_NO_ERROR = 1e-6


def squared_lack(demand: Demand, levels: Floats) -> Floats:
    """Each cell's error; their mean weighted by importance is the floor's."""
    return np.asarray((1 - levels / demand.target) ** 2)


def periodic_error(period: Floats) -> Floats:
    """The time average of (1 - exp(-t))² from 0 to `period`: a cell that is restored so often."""
    return np.asarray(1 + (2 * np.expm1(-period) - np.expm1(-2 * period) / 2) / period)


def least_sweep_rate(site: Site, error: float) -> float:
    """Square metres per second with which a perfect fleet holds `error`.

    Sweeping has a price, and each cell takes the period at which one more visit just pays it.
    The price is found at which the cells' errors come to the given mean.
    """
    kinds, counts = site.derived(_kinds_of_cell)
    rate, weight = np.exp(kinds.real), counts * np.exp(kinds.imag)
    errors = periodic_error(_PERIODS)
    log_payoff = np.log(_PERIODS * (np.expm1(-_PERIODS) ** 2 - errors))

    def periods(log_price: float) -> Floats:
        due = log_price + kinds.real - kinds.imag
        return np.asarray(np.exp(np.interp(due, log_payoff, np.log(_PERIODS), right=np.inf)))

    def surplus(log_price: float) -> float:
        held = np.interp(periods(log_price), _PERIODS, errors, right=1)
        return float(np.average(held, weights=weight)) - error

    cheapest, dearest = _LOG_PRICES
    if surplus(dearest) <= 0:
        return 0.0
    log_price = cheapest if surplus(cheapest) >= 0 else brentq(surplus, cheapest, dearest)
    cells_per_second = counts @ (rate / periods(log_price))
    if log_price > cheapest:
        # The error jumps at the price where a kind of cell is given up. Sweeping only some of
        # those cells fills the gap, at that price.
        cells_per_second += surplus(log_price) * weight.sum() / np.exp(log_price)
    return float(cells_per_second) * site.grid.cell**2


def least_error(site: Site, sweep_rate: float) -> float:
    """What a perfect fleet holds with so many square metres per second."""

    def missing(log_error: float) -> float:
        return least_sweep_rate(site, np.exp(log_error)) - sweep_rate

    if missing(np.log(_NO_ERROR)) <= 0:
        return 0.0
    return float(np.exp(brentq(missing, np.log(_NO_ERROR), 1e-9, xtol=1e-6)))


def _kinds_of_cell(site: Site) -> tuple[NDArray[np.complex128], Ints]:
    """Log decay rate + 1j × log importance, and how many. Those alike to a thousandth are one."""
    wanted = site.demand.importance > 0
    log_rate = np.log(site.demand.decay_rate[wanted])
    log_importance = np.log(site.demand.importance[wanted])
    return np.unique(np.round(log_rate, 3) + 1j * np.round(log_importance, 3), return_counts=True)


def has_physical_limit(site: Site) -> bool:
    """The limit is one of sweeping an area, with the pointwise gain."""
    return site.scenario.gain == "pointwise" and not site.derived(is_patrol)


def efficiency(site: Site, error: float) -> float | None:
    if not has_physical_limit(site):
        return None
    return least_sweep_rate(site, error) / site.scenario.sweep_rate


def has_deadline(demand: Demand) -> Mask:
    return np.asarray((demand.importance > 0) & np.isfinite(demand.every))
