"""Opens what outlives a node: the copies of its scenario, and its checkpoints."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.packet import digest_of
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.robot.storage.revisions import RevisionStore


def open_state(
    owner: str,
    scenario: str,
    state_dir: str,
    launch_id: str,
    reload_from: str,
    warn: Callable[[str], None],
) -> tuple[RevisionStore, CheckpointStore]:
    """`owner` is the robot, or a node that has none. The next four are the node's parameters."""
    folder = _made(owner, state_dir) if state_dir else None
    source, copies = Path(scenario), None
    if folder and launch_id:
        copies = folder / f"{owner}.scenario" / f"{digest_of(launch_id):x}"
    if not (source.is_file() or (copies and copies.is_dir())):
        raise InputError(owner, "scenario", f"'{source}' is not a file", "Set that parameter.")
    revisions = RevisionStore(source, copies, warn, Path(reload_from) if reload_from else None)
    launch_id = launch_id or uuid.uuid4().hex
    on_map, earlier = revisions.running.map, revisions.standing.earlier_maps
    return revisions, CheckpointStore(owner, folder, None, on_map, launch_id, warn, earlier)


def _made(owner: str, state_dir: str) -> Path:
    try:
        folder = Path(state_dir).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError) as error:
        problem = f"'{state_dir}' cannot be used ({getattr(error, 'strerror', error)})"
        raise InputError(owner, "state_dir", problem, "Name a folder that you can write.") from None
    return folder
