"""How the saved scenario differs from the one that the fleet runs on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from epc_coverage.console.editing.site_file import NO_FILE, version_of
from epc_coverage.errors import InputError
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.revision import Revision


class SavedSite:
    """Reads the scenario again only when its file or the fleet's revision has changed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._compared: tuple[str, Revision] | None = None

    def news(self, running: Revision) -> dict[str, Any] | None:
        """`fault` is why a running fleet could not take it."""
        try:
            version = version_of(self.path)
        except InputError as error:
            self._compared = None
            return {"version": NO_FILE, "changes": [], "fault": str(error)}
        if self._compared == (version, running):
            return None
        self._compared, changes, fault = (version, running), [], None
        try:
            if version != NO_FILE:
                saved = Revision(read_scenario(self.path))
                changes = saved.changes_from(running) + _moved_starts(saved, running)
                saved.require_same_fleet(running)
        except InputError as error:
            fault = str(error)
        return {"version": version, "changes": changes, "fault": fault}


def _moved_starts(saved: Revision, running: Revision) -> list[str]:
    """A simulator makes up the starts that a file leaves out."""
    before = {robot.name: robot.start for robot in running.scenario.robots}
    moved = [r.name for r in saved.scenario.robots if r.start and r.start != before.get(r.name)]
    return [f"moved the start of {', '.join(moved)}"] * bool(moved)
