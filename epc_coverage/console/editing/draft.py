"""A draft: the part of a scenario that the page edits, as JSON. It names no file."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import Any

from epc_coverage.scenario import values
from epc_coverage.scenario.keys import keys_of, record
from epc_coverage.scenario.model import MAX_ROBOTS, MAX_ZONES, Scenario, Zone
from epc_coverage.scenario.robot_spec import Dock, RobotSpec
from epc_coverage.scenario.yaml_editor import Place, YamlEditor

Draft = dict[str, Any]
# In a zone or a dock, the name that it has in the file. A new one has none.
WAS = "was"
SETTINGS = "name", "timezone", "hours", "every"
_ROBOT_KEYS = "name", "start", "dock"


def draft_of(scenario: Scenario) -> Draft:
    return _plain(scenario, SETTINGS) | {
        "zones": [_plain(zone, keys_of(Zone)) | {WAS: zone.name} for zone in scenario.zones],
        "docks": [_plain(dock, keys_of(Dock)) | {WAS: dock.name} for dock in scenario.docks],
        "robots": [_plain(robot, _ROBOT_KEYS) for robot in scenario.robots],
    }


def _entries(kind: type, most: int) -> values.Validator:
    read = record(kind)
    return values.list_of(lambda entry: read(_without_was(entry)), "a list", most=most)


_ROBOT = values.mapping({key: keys_of(RobotSpec)[key].type for key in _ROBOT_KEYS}, ["name"])
# Gives the values as a scenario holds them.
read_draft = values.mapping(
    {key: keys_of(Scenario)[key].type for key in SETTINGS}
    | {
        "zones": _entries(Zone, MAX_ZONES),
        "docks": _entries(Dock, MAX_ROBOTS),
        "robots": values.list_of(_ROBOT, "a list", most=MAX_ROBOTS),
    },
    required=("zones", "docks", "robots"),
)


def holds(scenario: Scenario, wanted: dict[str, Any]) -> bool:
    """Whether it is what `read_draft` gave, but perhaps for the order of its entries."""
    robots = [_given(robot, _ROBOT_KEYS) for robot in scenario.robots]
    return (
        _given(scenario, SETTINGS) == {key: wanted[key] for key in SETTINGS if key in wanted}
        and (set(scenario.zones), set(scenario.docks))
        == (set(wanted["zones"]), set(wanted["docks"]))
        and robots == list(wanted["robots"])
    )


def write_changes(editor: YamlEditor, scenario: Scenario, listed: list[Draft], new: Draft) -> None:
    """Into the file of `scenario`. `listed` are its robots as it has them, if it has any."""
    old = draft_of(scenario)
    _write_keys(editor, [], *({k: each[k] for k in SETTINGS if k in each} for each in (old, new)))
    for key in ("zones", "docks"):
        _write_entries(editor, key, old[key], new[key])
    robots = [dict(robot) for robot in new["robots"]]
    for robot, entry in zip(robots, listed or old["robots"], strict=True):
        # Only a robot with a `battery` uses the shared docks.
        is_new_to_them = new["docks"] and ("dock" in entry or not old["docks"])
        if is_new_to_them and "dock" not in robot and "battery" not in entry:
            robot["battery"] = {}
    if listed:
        for position, (before, after) in enumerate(zip(old["robots"], robots, strict=True)):
            _write_keys(editor, ["robots", position], before, after)
    elif robots != old["robots"]:
        editor.append("robots", robots)


def _write_entries(editor: YamlEditor, key: str, old: list[Draft], new: list[Draft]) -> None:
    added = list(new)
    for position, before in reversed(list(enumerate(old))):
        if after := next((each for each in added if each.get(WAS) == before[WAS]), None):
            added.remove(after)
            _write_keys(editor, [key, position], before, after)
        else:
            editor.remove([key, position])
    if added:
        editor.append(key, [{"name": each["name"]} | _without_was(each) for each in added])


def _write_keys(editor: YamlEditor, place: Place, old: Draft, new: Draft) -> None:
    for key, value in new.items():
        if value != old.get(key):
            editor.set([*place, key], value)
    for key in old.keys() - new.keys():
        editor.remove([*place, key])


def _without_was(entry: Any) -> Any:
    return {k: v for k, v in entry.items() if k != WAS} if isinstance(entry, dict) else entry


def _given(entry: object, keys: Iterable[str]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(entry, key)) not in (None, math.inf)}


def _plain(entry: object, keys: Iterable[str]) -> Draft:
    return dict(json.loads(json.dumps(_given(entry, keys))))
