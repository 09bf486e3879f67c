"""Settings that make a command faster, for when `epc` has the process to itself."""

from __future__ import annotations

import atexit
import gc
import os
import sys

# In new objects. At the default of 700, the collector goes over numba and scipy again and again.
_COLLECT_EVERY = 20_000


def tune_process() -> None:
    """Call it before numpy is imported. No result changes."""
    # After each product of long vectors, OpenBLAS's threads would spin for 2**28 cycles, not 2**4,
    # before they sleep. Having fewer threads would change the last digits of their sums.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    gc.set_threshold(_COLLECT_EVERY)
    atexit.register(_skip_last_collection)


def _skip_last_collection() -> None:
    """It would only free what ends with the process anyway.

    ROS's objects are the exception: their destructors tell the peers, and free shared memory.
    """
    if "rclpy" not in sys.modules:
        gc.freeze()
