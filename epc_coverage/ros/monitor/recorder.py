"""Turns a simulated run into a result folder."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

from epc_coverage.deploy.lockstep import PROGRESS_PREFIX, STOP_SIGNAL
from epc_coverage.errors import InputError
from epc_coverage.fleet.status import FleetView
from epc_coverage.packet import Packet
from epc_coverage.results.folder import SUMMARY
from epc_coverage.results.ground_truth import GroundTruth, Scene
from epc_coverage.results.recording.simulated import Recording
from epc_coverage.robot.messages import Beacon, same_time
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.lockstep.tick_gate import TickGate

_TRUTH = "truth"


class Recorder:
    """Records a lockstep run of a set length, and then ends its node."""

    def __init__(self, node: SiteNode, out: Path, view: FleetView) -> None:
        seed = node.setting("seed", 0, "The run's seed, for the summary.")
        self._duration = node.setting("duration", 0.0, "Simulated seconds to record, then exit.")
        warnings = node.setting("warnings", "", "The scenario's warnings, one per line.")
        if not (self._duration > 0 and out.is_dir() and not (out / SUMMARY).exists()):
            raise InputError(
                "monitor_node",
                "out",
                "cannot record there",
                "Use epc simulate --ros, which sets it up, or set lockstep to false.",
            )
        site = replace(node.site, warnings=tuple(warnings.splitlines()))
        self._node, self._view = node, view
        self._recording = Recording(out, site, seed, self._duration)
        self._gate = TickGate(node.fleet_size + 1)
        self._answer_tick = node.tick_answerer()
        node.subscribe_packets(topics.TRUTH, self._on_truth)
        self._is_stopped = False
        signal.signal(STOP_SIGNAL, lambda *_: setattr(self, "_is_stopped", True))

    def on_beacon(self, beacon: Beacon) -> None:
        self._put(beacon.stamp, beacon.robot, beacon)

    def _on_truth(self, packet: Packet) -> None:
        truth = GroundTruth.from_packet(packet, self._node.site.scenario.names)
        self._put(truth.stamp, _TRUTH, truth)

    def _put(self, stamp: float, key: Hashable, value: Any) -> None:
        tick = self._gate.put(stamp, key, value)
        if tick is None:
            return
        last = same_time(stamp, self._duration) or self._is_stopped
        if not last:
            self._answer_tick()
        view, truth = self._view, tick[_TRUTH]
        believed = [tick[n] for n in range(self._node.fleet_size)]
        self._recording.add(
            [beacon._replace(pose=truth.poses[beacon.robot]) for beacon in believed],
            lambda: view.outcomes(stamp),
            Scene(believed, truth.people, truth.contacts),
        )
        # If the parent has died, this process is about to be stopped anyway.
        with contextlib.suppress(BrokenPipeError):
            os.write(sys.stdout.fileno(), f"{PROGRESS_PREFIX}{stamp}\n".encode())
        if last:
            self._recording.finish(
                view.outcomes(stamp), view.obstacles(stamp), hazards=view.hazards()
            )
            self._node.finished = True
