"""An operator's `pause`, `resume` and `recall`, and the checkpoint that keeps their effect."""

from __future__ import annotations

import math
from typing import NamedTuple

from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.control.safety_gate import Hold, SafetyGate
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario import values
from epc_coverage.scenario.robot_spec import RobotSpec

COMMANDS = PAUSE, RESUME, RECALL = "pause", "resume", "recall"
FORGET = "forget"
_FORMAT_VERSION = 1
# In the place of the launch's id, until the robot has been started in that launch.
_NOT_STARTED = "not started"
_FLAGS = "paused", "recalled", "on_break"
_KEYS: dict[str, values.Validator] = {"launch_id": values.text}
_KEYS |= dict.fromkeys(_FLAGS, values.boolean)


class Command(NamedTuple):
    """One of `COMMANDS` or `FORGET`, and when it was given, by any one clock of the robot."""

    name: str
    issued_at: float


class Reply(NamedTuple):
    """A robot's answer to an operator."""

    obeyed: bool
    text: str


class CommandHandler:
    """Applies an operator's commands to the gate and the mission, and restores them at a start."""

    def __init__(
        self,
        robot: RobotSpec,
        gate: SafetyGate,
        mission: Mission,
        checkpoints: CheckpointStore,
        start_paused: bool,
        started_at: float,
    ) -> None:
        """`started_at` is by the clock of the commands."""
        self._robot, self._gate, self._mission = robot, gate, mission
        self._launch_id = checkpoints.launch_id
        self._checkpoint = checkpoints.open("orders.json", _FORMAT_VERSION)
        self._saved: tuple[bool, ...] | None = None
        # Whether it stands only because it was launched so, and no operator has said otherwise.
        self.awaits_start, is_paused = start_paused, False
        # When the newest command that was obeyed had been given.
        self._latest = -math.inf
        if saved := self._checkpoint.read(_KEYS):
            mission.recalled = saved["recalled"]
            mission.charging.needs_charge = saved["on_break"] and bool(robot.docks)
            if saved["paused"] or saved["recalled"]:
                self._latest = started_at
            is_paused = saved["paused"]
            self.awaits_start &= saved["launch_id"] != self._launch_id
        elif self._checkpoint.was_damaged:
            # It may have been told to stand.
            is_paused, self._latest = True, started_at
        self.awaits_start &= not is_paused
        self._gate.set(Hold.PAUSED, is_paused or self.awaits_start)
        self.save()

    def start(self) -> None:
        """Without an operator. A robot that was recalled stays so."""
        self._pause(False)

    def obey(self, command: Command) -> Reply:
        """Pass the reply through `confirmed`, once the robot has had the chance to stop."""
        # Standing is safe, so a pause is obeyed however late it comes.
        if command.name == PAUSE:
            self._latest = max(self._latest, command.issued_at)
            self._pause(True)
            return Reply(True, "paused")
        if command.name == FORGET:
            self._mission.hazards.forget()
            return Reply(True, "forgot all bumps and cliffs")
        if command.issued_at < self._latest:
            return Reply(False, "it was given before the robot's last command; give it again")
        if self._gate.is_set(Hold.PAUSED) and self._gate.is_set(Hold.NO_POSE_YET):
            # It would drive off at the first click in RViz, before anyone has checked that pose.
            return Reply(False, "it has no pose yet, and stays paused")
        self._latest = command.issued_at
        # A recall lifts a pause too, or a robot paused on its way home could only be sent to work.
        self._pause(False)
        self._mission.recovery.reset()
        self._mission.recalled = command.name == RECALL
        return Reply(True, self._recalled() if command.name == RECALL else self._resumed())

    def confirmed(self, reply: Reply) -> Reply:
        """Waits for the disk, so that no restart undoes a command that was confirmed."""
        if self.save():
            return reply
        caveat = f"a restart would undo it: cannot save {self._checkpoint.path}"
        return reply._replace(text=f"{reply.text} ({caveat})")

    def save(self) -> bool:
        """Whether a restart would find things as they are. Costs nothing while they stay so."""
        mission, is_paused = self._mission, self._gate.is_set(Hold.PAUSED) and not self.awaits_start
        flags = is_paused, mission.recalled, mission.charging.needs_charge, self.awaits_start
        if flags != self._saved:
            launch_id = _NOT_STARTED if self.awaits_start else self._launch_id
            record = {"launch_id": launch_id, **dict(zip(_FLAGS, flags, strict=False))}
            self._saved = flags if self._checkpoint.write(record) else self._saved
        return flags == self._saved

    def _pause(self, paused: bool) -> None:
        self.awaits_start = False
        self._gate.set(Hold.PAUSED, paused)

    def _resumed(self) -> str:
        return "resumed; it charges first" if self._mission.charging.needs_charge else "resumed"

    def _recalled(self) -> str:
        if self._robot.shared_docks:
            return "recalled to a dock, or to wait for one"
        if self._robot.dock or self._robot.start:
            return f"recalled to its {'dock' if self._robot.dock else 'start'}"
        return "recalled; it has no dock or start, and parks where it is"
