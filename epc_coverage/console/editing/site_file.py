"""The scenario file that the console edits."""

from __future__ import annotations

import hashlib
import os
import shutil
from http import HTTPStatus
from pathlib import Path

from epc_coverage.atomic import replacing
from epc_coverage.console.editing.draft import Draft, draft_of, holds, read_draft, write_changes
from epc_coverage.console.errors import ApiError
from epc_coverage.errors import InputError
from epc_coverage.results.folder import explaining_full_disk
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import scenario_of
from epc_coverage.scenario.map_file import map_yaml, read_settings
from epc_coverage.scenario.model import FORMAT_VERSION, Scenario
from epc_coverage.scenario.yaml_editor import NotEditableError, YamlEditor
from epc_coverage.scenario.yaml_file import MAX_BYTES, parse_yaml, read_bytes
from epc_coverage.world.building import build_site

_NEW_FILE = f"""\
# An epc_coverage scenario: one site and its fleet, in metres, seconds and radians.
# `epc init` writes one with every key explained, and with the wider margin that real robots need.
version: {FORMAT_VERSION}
"""
# The version of a file that is not there.
NO_FILE = "none"


def version_of(path: Path) -> str:
    """It changes with every byte of the file."""
    return _version(read_bytes(path) if os.path.lexists(path) else None)


class SiteFile:
    """It keeps nothing of the file, so edits from elsewhere show at once."""

    def __init__(self, path: Path, bare: Scenario | None, scratch: Path) -> None:
        """Until it is first saved, it stands for the scenario of a `bare` map."""
        self.path, self._bare, self._scratch = path, bare, scratch

    def read(self) -> tuple[str, Scenario, Draft]:
        """With its version."""
        version, content = self._content()
        scenario = self._scenario(content)
        return version, scenario, draft_of(scenario)

    def edited(self, version: str, draft: Draft) -> tuple[bytes, Scenario]:
        """What saving would leave in the file of that version."""
        found, content = self._content()
        self._require_same(found, version)
        before, wanted = self._scenario(content), values.validate(read_draft, draft, self.path)
        if [robot["name"] for robot in wanted["robots"]] != before.names:
            problem, cure = "the console cannot change who they are", "Edit the file."
            raise InputError(self.path, "robots", problem, cure)
        try:
            editor = YamlEditor(content)
            write_changes(editor, before, parse_yaml(self.path, content).get("robots", []), draft)
            if not holds(scenario := self._scenario(content := editor.content()), wanted):
                raise NotEditableError
        except NotEditableError:
            problem = "shares what you have changed with other entries, by an anchor or an alias"
            raise InputError(self.path, "", problem, "Make this edit in the file.") from None
        if len(content) > MAX_BYTES:
            raise InputError(self.path, "", "would be over 1 MB", "Use fewer zones or corners.")
        return content, scenario

    def save(self, version: str, draft: Draft) -> None:
        """Only what can be run is saved."""
        content, scenario = self.edited(version, draft)
        build_site(scenario)
        try:
            with explaining_full_disk(self.path):
                if version == NO_FILE and self._bare:
                    content = self._beside_its_map(content, self._bare)
                self._write(content, version)
        except OSError as error:
            cure = "Make it writable, or for a bare map, start the console with --save FILE."
            raise InputError(self.path, "", f"cannot be written ({error.strerror})", cure) from None

    def _write(self, content: bytes, version: str) -> None:
        target = self.path.resolve()
        with replacing(target) as unfinished, unfinished.open("wb") as file:
            if version != NO_FILE:
                # To replace a file takes no right to write to it.
                target.open("ab").close()
                shutil.copymode(target, unfinished)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            # Again, since trying out the draft took seconds.
            self._require_same(version_of(self.path), version)

    def _content(self) -> tuple[str, bytes]:
        if self._bare is None or os.path.lexists(self.path):
            return _version(content := read_bytes(self.path)), content
        editor = YamlEditor(_NEW_FILE.encode())
        editor.set(["map"], str(self._map_yaml(self._bare, self._scratch / "map.yaml")))
        if self._bare.trim:
            editor.set(["trim"], list(self._bare.trim))
        editor.append("robots", [{"name": name} for name in self._bare.names])
        return NO_FILE, editor.content()

    def _beside_its_map(self, content: bytes, bare: Scenario) -> bytes:
        """With a relative path, so that the folder can be copied to the robots."""
        copy = self.path.with_name(f"{self.path.stem}_map.yaml")
        if bare.resolution and os.path.lexists(copy):
            raise InputError(copy, "", "exists already", "Start the console with --save FILE.")
        editor = YamlEditor(content)
        editor.set(["map"], _relative(self._map_yaml(bare, copy), self.path))
        return editor.content()

    @staticmethod
    def _map_yaml(bare: Scenario, copy: Path) -> Path:
        """A scenario cannot name a bare image, so that gets a Nav2 map."""
        if not bare.resolution:
            return bare.map.absolute()
        settings, _ = read_settings(bare.map, bare.resolution)
        copy.write_text(map_yaml(settings, _relative(bare.map, copy)), encoding="utf-8")
        return copy.absolute()

    def _scenario(self, content: bytes) -> Scenario:
        return scenario_of(parse_yaml(self.path, content), self.path)

    def _require_same(self, found: str, expected: str) -> None:
        if found != expected:
            text = f"{self.path} has been edited elsewhere since it was loaded. Nothing was saved."
            raise ApiError(HTTPStatus.CONFLICT, text)


def _version(content: bytes | None) -> str:
    return NO_FILE if content is None else hashlib.sha256(content).hexdigest()[:24]


def _relative(file: Path, named_in: Path) -> str:
    return os.path.relpath(file.parent.resolve() / file.name, named_in.parent.resolve())
