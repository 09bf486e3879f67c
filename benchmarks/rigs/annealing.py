"""Cheaper tours, for runs that are not about the tours."""

from __future__ import annotations

from contextlib import AbstractContextManager
from unittest import mock

from epc_coverage.planning.tours import optimiser


def little_annealing() -> AbstractContextManager[object]:
    """Every fault brings new regions, and annealing their tours is most of a run's time."""
    return mock.patch.multiple(optimiser, _MOVES_PER_SECOND_OF_LAP=200, _FIRST_MOVES=20_000)
