"""The part of monitor_node that records a fleet whose clock waits for nobody."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from rclpy.clock import Clock, ClockType

from epc_coverage.coverage.field import CoverageField
from epc_coverage.partition.law import Outcome
from epc_coverage.report.live_recording import LiveRecording
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.region_feed import RegionFeed
from epc_coverage.ros.site_node import SiteNode
from epc_coverage.world.pose import Pose

# By the wall clock: the first is what a crash can lose.
_FLUSH_PERIOD_S, _REFRESH_PERIOD_S = 2.0, 5.0


class LiveRecorder:
    def __init__(self, node: SiteNode, out: Path, feeds: Sequence[RegionFeed]) -> None:
        self._node, self._out, self._feeds = node, out, feeds
        seed = node.setting("seed", 0, "The run's seed, for the summary.")
        simulated = node.get_parameter("use_sim_time").value
        self._recording = LiveRecording(out, node.site, seed, simulated, node.now())
        # Beacons that queued up behind the compiler would all get the same time.
        anywhere = Pose(0.0, 0.0, 0.0)
        CoverageField(node.site).sweep(0, anywhere, anywhere, 0.0, 0.0)
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(_FLUSH_PERIOD_S, self._flush, clock=wall_clock)
        node.create_timer(_REFRESH_PERIOD_S, self._refresh, clock=wall_clock)

    def on_beacon(self, beacon: Beacon) -> None:
        # A simulated clock reads 0 until it has been heard.
        if now := self._node.now():
            self._recording.add(beacon, now)

    def close(self) -> None:
        self._write(lambda: self._recording.close(self._outcomes()))

    def _flush(self) -> None:
        self._write(self._recording.flush)

    def _refresh(self) -> None:
        self._write(lambda: self._recording.refresh(self._outcomes()))

    def _outcomes(self) -> list[Outcome | None]:
        return [feed.outcome for feed in self._feeds]

    def _write(self, write: Callable[[], None]) -> None:
        """A full disk must not take the fleet's pause service down."""
        try:
            write()
        except OSError as error:
            text = f"Cannot record in {self._out}: {error.strerror}."
            self._node.get_logger().error(text, throttle_duration_sec=60.0)
