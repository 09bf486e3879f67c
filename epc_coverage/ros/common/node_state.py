"""What outlives a node: its scenario and its checkpoints. Needs no ROS."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Callable
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.packet import digest_of
from epc_coverage.robot.storage.checkpoints import Checkpoint
from epc_coverage.robot.storage.revisions import RevisionStore


class NodeState:
    """A node that is built anew after a reload inherits this object, and replaces `warn`."""

    def __init__(
        self,
        owner: str,
        scenario: str,
        state_dir: str,
        launch_id: str,
        lockstep: bool,
        warn: Callable[[str], None],
    ) -> None:
        """`owner` is the robot, or a node that belongs to none. The next four are parameters."""
        self._owner, self.warn = owner, warn
        self._memory: dict[Path, bytes] = {}
        self.folder = self._made(state_dir) if state_dir else None
        self.launch_id = launch_id or uuid.uuid4().hex
        source, copies = Path(scenario), None
        if self.folder and launch_id:
            copies = self.folder / f"{owner}.scenario" / f"{digest_of(launch_id):x}"
        if not (source.is_file() or (copies and copies.is_dir())):
            raise InputError(owner, "scenario", f"'{source}' is not a file", "Set that parameter.")
        if lockstep:
            self.revisions = _shared_editions(source, source.stat().st_mtime_ns)
        else:
            self.revisions = RevisionStore(source, copies, self._warn)

    def checkpoint(self, name: str, version: int) -> Checkpoint:
        """`name` is like 'orders.json'. Without a folder it outlives only a reload."""
        path = (self.folder or Path()) / f"{self._owner}.{name}"
        memory = None if self.folder else self._memory
        return Checkpoint(path, version, self.revisions.running.map, self._warn, memory)

    def _warn(self, text: str) -> None:
        self.warn(text)

    def _made(self, state_dir: str) -> Path:
        try:
            folder = Path(state_dir).expanduser()
            folder.mkdir(parents=True, exist_ok=True)
        except (OSError, RuntimeError) as error:
            problem = f"'{state_dir}' cannot be used ({getattr(error, 'strerror', error)})"
            cure = "Name a folder that you can write."
            raise InputError(self._owner, "state_dir", problem, cure) from None
        return folder


@functools.lru_cache(maxsize=1)
def _shared_editions(path: Path, _modified: int) -> RevisionStore:
    """Nodes in lockstep never reload, so those that share a process share the site."""
    return RevisionStore(path, None, lambda _: None)
