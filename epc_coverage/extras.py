"""Libraries that only some users need, and that come with an extra of this package."""

from __future__ import annotations

import importlib.util

from epc_coverage.errors import EpcError

# By extra, the module that it brings.
_MODULES = {"bags": "rosbags", "video": "av", "cluster": "distributed"}


def require_extra(extra: str, purpose: str) -> None:
    """`purpose` begins a sentence, like "Reading a bag"."""
    if importlib.util.find_spec(_MODULES[extra]) is None:
        raise EpcError(
            f"{purpose} needs the library {_MODULES[extra]}. In a clone of epc_coverage, run: "
            f'pip install ".[{extra}]"'
        )
