"""Records a fleet whose clock waits for nobody."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from epc_coverage.arrays import Ints
from epc_coverage.errors import InputError
from epc_coverage.fleet.status import FleetView
from epc_coverage.partition.law import Outcome
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.robot.messages import Beacon, Hazards
from epc_coverage.robot.orders import Orders
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.world.site import Site

# By the wall clock: the first is what a crash can lose.
_FLUSH_PERIOD_S, _REFRESH_PERIOD_S = 2.0, 5.0


class LiveRecorder:
    """Feeds a live recording, and flushes it by the wall clock."""

    def __init__(
        self, node: SiteNode, out: Path, view: FleetView, keep_s: float = math.inf
    ) -> None:
        self._node, self._out, self._view = node, out, view
        self._outcomes: Sequence[Outcome | None] = [None] * node.fleet_size
        self._obstacles: Sequence[Ints] = ()
        self._hazards: Sequence[Hazards] = ()
        seed = node.setting("seed", 0, "The run's seed, for the summary.")
        simulated = node.get_parameter("use_sim_time").value
        self._recording = LiveRecording(out, node.site, seed, simulated, node.now(), keep_s)
        self._site = node.site.opened
        wall_timer(node, _FLUSH_PERIOD_S, self.flush)
        wall_timer(node, _REFRESH_PERIOD_S, self._refresh)

    def on_beacon(self, beacon: Beacon) -> None:
        if self._node.knows_the_time:
            self._recording.add(beacon, self._node.now())

    def apply(self, site: Site) -> None:
        if site.opened is not self._site:
            self._site, self._outcomes = site.opened, [None] * self._node.fleet_size
            self._obstacles, self._hazards = (), ()
            self._write(lambda: self._recording.apply(site, self._node.now()))

    def on_orders(self, orders: Orders) -> None:
        self._write(lambda: self._recording.on_orders(orders, self._node.now()))

    def close(self) -> None:
        self._write(lambda: self._recording.close(*self._latest()))

    def flush(self) -> None:
        if self._node.knows_the_time:
            self._recording.advance(self._node.now())
        self._write(self._recording.flush)
        self._write(self._recording.delete_old_days)

    def _refresh(self) -> None:
        self._write(lambda: self._recording.refresh(*self._latest()))

    def _latest(self) -> tuple[Sequence[Outcome | None], Sequence[Ints], Sequence[Hazards]]:
        """A fleet that has been shut down, or cannot be heard, keeps its last regions."""
        view, now = self._view, self._node.now()
        if not all(view.is_silent(robot, now) for robot in range(self._node.fleet_size)):
            self._outcomes, self._obstacles = view.outcomes(now), view.obstacles(now)
            self._hazards = view.hazards()
        return self._outcomes, self._obstacles, self._hazards

    def _write(self, write: Callable[[], None]) -> None:
        """A full disk or a damaged file must not take the fleet's pause service down."""
        try:
            write()
        except (OSError, InputError) as error:
            reason = f"{error.strerror}." if isinstance(error, OSError) else error
            text = f"Cannot record in {self._out}: {reason}"
            self._node.get_logger().error(text, throttle_duration_sec=60.0)
