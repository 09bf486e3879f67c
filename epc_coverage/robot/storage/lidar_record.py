"""Whether a robot has had scans in this launch, so that a restarted follower misses them."""

from __future__ import annotations

from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario import values

_FORMAT_VERSION = 1


class LidarRecord:
    """A checkpoint that is written at the first scan."""

    def __init__(self, checkpoints: CheckpointStore) -> None:
        self._file = checkpoints.open("lidar.json", _FORMAT_VERSION)
        self._record = {"launch_id": checkpoints.launch_id}
        self.was_heard = self._file.read({"launch_id": values.text}) == self._record

    def on_scan(self) -> None:
        if not self.was_heard:
            self.was_heard = True
            self._file.write(self._record)
