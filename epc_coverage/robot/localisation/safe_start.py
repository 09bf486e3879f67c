"""Starts a robot only from a pose that can be trusted, and saves the last one for next time."""

from __future__ import annotations

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.localisation.last_pose import LastPose, LastPoseFile
from epc_coverage.robot.localisation.supervisor import InitialPose, LocalisationSupervisor
from epc_coverage.robot.period import Period
from epc_coverage.robot.runtime import Runtime
from epc_coverage.scenario.model import Scenario

_SAVE_PERIOD_S = 1.0


class SafeStart(LocalisationSupervisor):
    """The supervisor, with its checkpoint and with words for the operator."""

    def __init__(
        self, start: Pose | None, scenario: Scenario, robot: int, runtime: Runtime
    ) -> None:
        self._log, self._saves = runtime.log, Period(_SAVE_PERIOD_S)
        self._file = LastPoseFile(runtime.checkpoints) if runtime.checkpoints.are_kept else None
        self._written: LastPose | None = None
        self._docks, doubt = scenario.robots[robot].docks, ""
        try:
            self._written = self._file.read() if self._file else None
        except InputError as error:
            doubt = f"its saved pose is unreadable ({error})"
        super().__init__(start, scenario.robots[robot].speed, self._written, doubt, scenario.step)

    def on_battery(self, reading: BatteryReading) -> None:
        """Power says too little to start from if the dock has no yaw, or is one of several."""
        dock = self._docks[0].pose if reading.on_dock and len(self._docks) == 1 else ()
        self.docked_at = Pose(*dock) if len(dock) == len(Pose._fields) else None

    def maintain(self, now: float) -> InitialPose | None:
        """Call this several times a second. Returns a pose to give to AMCL, if one is due."""
        if self._file and self._saves.is_due(now):
            self._save(self._file)
        if initial := self.due_initial_pose(now):
            x, y, yaw = initial.pose
            self._log.info(f"Giving AMCL {initial.source}: [{x:.2f}, {y:.2f}, {yaw:.2f}].")
        elif self.waiting_because:
            self._log.warning(f"Waiting for a pose on initialpose: {self.waiting_because}.")
        return initial

    def _save(self, file: LastPoseFile) -> None:
        last = self.last_pose()
        if not (last and last.bases) or last == self._written:
            return
        try:
            file.write(last)
            self._written = last
        except OSError as error:
            self._log.warning(f"Cannot save the pose in {file.path}: {error.strerror}.")
