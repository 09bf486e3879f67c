"""Who should trade with whom, worked out by each robot from the few numbers that all publish."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.partition.trading.trade import Errand

# A donor keeps at least this of the pair's load, if it is due as much.
_LEAST_PART = 0.25
# A pair is not worth a trade for less than this of a share.
_LEAST_AMOUNT = 5e-4
# After this much of a share has changed hands around a pair, its border is drawn afresh.
_REDRAW_AFTER = 0.2
# From then on borders are only shifted, unless that fails, so that the shares can settle.
_REDRAWING_TURNS = 25
# Missing by a whole share costs this many borders. It starts low, so that doors attract borders.
_FIRST_MISS_PRICE, _MISS_PRICE_GROWTH, _TOP_MISS_PRICE = 3.0, 1.15, 1e5
_WARM_MOVE_PRICE = 1.0
_MOST_FAILURES = 5
_RESTED_TURNS = 4


class Ledger:
    """Every robot's workload and borders in one round."""

    def __init__(self, dues: Floats, warm: bool) -> None:
        self._dues, self._warm, self.turn = dues, warm, 0
        pairs = len(dues), len(dues)
        self._failures = np.zeros(pairs, int)
        self._traded_at = np.full(pairs, -_RESTED_TURNS)
        # Per pair, the load that either has traded since their border was last drawn.
        self._churn = np.full(pairs, 0.0 if warm else np.inf)
        self._smaller_due = np.minimum.outer(dues, dues)
        due_part = dues[:, None] / np.add.outer(dues, dues)
        self._least_part = np.where(due_part < _LEAST_PART - 1e-9, due_part / 2, _LEAST_PART)

    def has_borders_to_redraw(self, borders: Floats) -> bool:
        return bool((self._stale() & (borders > 0)).any())

    def errands(self, loads: Floats, borders: Floats) -> dict[int, Errand]:
        """This turn's trades, by the donor that is to work each out. No robot is in two."""
        # Surplus flows like current: less through short borders, and those that would not move.
        conductance = borders * 0.25**self._failures
        laplacian = np.diag(conductance.sum(axis=1)) - conductance
        pressure = np.linalg.solve(laplacian + 1e-9 * np.eye(len(loads)), loads - self._dues)
        drop = np.subtract.outer(pressure, pressure)
        # A robot that must pass on more than it has waits until it has been given some.
        spare = loads[:, None] - self._least_part * np.add.outer(loads, loads)
        flow, stale = np.minimum(conductance * drop, np.maximum(spare, 0)), self._stale()
        due_to_trade = (borders > 0) & (stale | (flow > _LEAST_AMOUNT * self._smaller_due))
        donors, receivers = np.nonzero(due_to_trade & (drop >= 0))
        # A pair that has just traded waits, or two could pass a doorway back and forth for ever.
        rested = np.minimum(self.turn - self._traded_at, _RESTED_TURNS)
        urgency = (flow * rested)[donors, receivers]
        busy: set[int] = set()
        errands = {}
        for pair in np.lexsort(
            (-urgency, ~stale[donors, receivers] & (self.turn % 2 == 1))
        ).tolist():
            donor, receiver = int(donors[pair]), int(receivers[pair])
            if donor in busy or receiver in busy:
                continue
            amount, pair_load = flow[donor, receiver], loads[donor] + loads[receiver]
            errands[donor] = self._errand(
                donor, receiver, amount, pair_load, bool(stale[donor, receiver])
            )
            busy |= {donor, receiver}
        return errands

    def note(self, donor: int, receiver: int, moved: float, redrawn: bool, missed: bool) -> None:
        pair = (donor, receiver), (receiver, donor)
        failures = self._failures[donor, receiver] + (1 if missed else -1)
        self._failures[pair] = min(max(failures, 0), _MOST_FAILURES)
        self._traded_at[pair] = self.turn
        self._churn[pair[0], :] += moved
        self._churn[:, pair[0]] += moved
        if redrawn:
            self._churn[pair] = 0

    def _stale(self) -> Mask:
        return np.asarray(
            (self._churn > _REDRAW_AFTER * self._smaller_due) & (self.turn < _REDRAWING_TURNS)
        )

    def _errand(
        self, donor: int, receiver: int, amount: float, pair_load: float, redraw: bool
    ) -> Errand:
        price = min(_FIRST_MISS_PRICE * _MISS_PRICE_GROWTH**self.turn, _TOP_MISS_PRICE)
        return Errand(
            donor,
            receiver,
            float(amount),
            miss_price=price / np.clip(pair_load / 2, 1e-9, self._smaller_due[donor, receiver]),
            move_price=_WARM_MOVE_PRICE if self._warm else 0.0,
            redraw=redraw,
            failures=int(self._failures[donor, receiver]),
        )
