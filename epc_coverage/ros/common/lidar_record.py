"""Whether a robot has had scans in this launch, so that a restarted follower misses them."""

from __future__ import annotations

from epc_coverage.ros.common.node_state import NodeState
from epc_coverage.scenario import values

_VERSION = 1


class LidarRecord:
    def __init__(self, state: NodeState) -> None:
        self._file = state.checkpoint("lidar.json", _VERSION)
        self._record = {"launch_id": state.launch_id}
        self.was_heard = self._file.read({"launch_id": values.text}) == self._record

    def on_scan(self) -> None:
        if not self.was_heard:
            self.was_heard = True
            self._file.write(self._record)
