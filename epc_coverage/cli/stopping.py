"""Lets Ctrl-C end a simulation at its next step, so that what has been run is kept."""

from __future__ import annotations

import contextlib
import signal
import sys
from collections.abc import Iterator


class StopRequest:
    """Before there is anything to keep, and the second time, Ctrl-C interrupts as ever."""

    def __init__(self) -> None:
        self._has_run = self._is_made = False

    def is_made(self) -> bool:
        return self._is_made

    def note_time(self, time: float) -> None:
        self._has_run = time > 0

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        with contextlib.ExitStack() as restore:
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:
                    restore.callback(signal.signal, number, signal.signal(number, self._on_signal))
            yield

    def _on_signal(self, *_: object) -> None:
        if self._is_made or not self._has_run:
            raise KeyboardInterrupt
        self._is_made = True
        # The progress bar may be in the middle of a write, or its pipe may have closed.
        with contextlib.suppress(RuntimeError, OSError):
            print("\nepc: stopping, and scoring what was run. Ctrl-C discards it.", file=sys.stderr)
