"""Persistent, evenly shared coverage of a floor by a fleet of robots.

docs/python.md says how to use `load`, `simulate` and `open_result`.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = ["EpcError", "InputError", "Result", "Scenario", "load", "open_result", "simulate"]

if TYPE_CHECKING:
    from epc_coverage.errors import EpcError, InputError
    from epc_coverage.scenario.model import Scenario
    from epc_coverage.scripting.loading import load
    from epc_coverage.scripting.result import Result, open_result
    from epc_coverage.scripting.simulation import simulate
else:
    # Imported at first use: numpy, scipy and numba take a second.
    _MODULES = {
        "EpcError": "errors",
        "InputError": "errors",
        "Result": "scripting.result",
        "Scenario": "scenario.model",
        "load": "scripting.loading",
        "open_result": "scripting.result",
        "simulate": "scripting.simulation",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
