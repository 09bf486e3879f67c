"""What a robot knows of its battery: the charge, how fast it falls, and whether it is rising."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from epc_coverage.scenario.robot_spec import Battery

# The drain is measured over this many samples, which lie this far apart.
_SAMPLES, _SAMPLE_S = 30, 10.0
# Of the samples, a median of this many at each end, since a voltage dips with every start.
_SMOOTHING = 3
# A reading this old is none.
_STALE_S = 10.0


class BatteryReading(NamedTuple):
    """What a base says of its battery."""

    # A share of the full charge, if known.
    charge: float | None
    on_dock: bool

    @classmethod
    def of(cls, percentage: float, on_dock: bool, battery: Battery) -> BatteryReading:
        """From a base's `percentage`, whose scale is configured and never guessed."""
        known = math.isfinite(percentage) and percentage >= 0
        return cls(min(percentage / battery.full, 1.0) if known else None, on_dock)


_UNKNOWN = BatteryReading(None, on_dock=False)


class BatteryEstimator:
    """Keeps the latest reading, and measures the drain."""

    def __init__(self, battery: Battery) -> None:
        self._nominal = 1 / battery.runtime
        self._reading, self._read_at = _UNKNOWN, -math.inf
        self._samples: deque[tuple[float, float]] = deque(maxlen=_SAMPLES)
        # Shares of the full charge per second; never less than the nominal one.
        self.drain = self._nominal

    def on_reading(self, now: float, reading: BatteryReading) -> None:
        self._reading, self._read_at = reading, now
        if reading.on_dock:
            # A sudden drop, taken for the drain, would send even a full robot back for ever.
            self.drain = self._nominal
        if reading.on_dock or reading.charge is None:
            self._samples.clear()
        elif not self._samples or now - self._samples[-1][0] >= _SAMPLE_S:
            self._samples.append((now, reading.charge))
            if len(self._samples) >= 2 * _SMOOTHING:
                samples = list(self._samples)
                (began, had), (ended, has) = map(
                    _median, (samples[:_SMOOTHING], samples[-_SMOOTHING:])
                )
                self.drain = max((had - has) / (ended - began), self._nominal)

    def reading(self, now: float) -> BatteryReading:
        return self._reading if now - self._read_at <= _STALE_S else _UNKNOWN


def _median(samples: list[tuple[float, float]]) -> tuple[float, float]:
    times, charges = (sorted(column)[len(samples) // 2] for column in zip(*samples, strict=True))
    return times, charges
