"""Reads YAML into dicts, lists and strings.

Scalars stay text until a schema says what they are, so `5e-2` can be a number and `no` a name.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from epc_coverage.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 20
_TAB_WIDTHS = (4, 2, 8)
_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {
    _TAG + name for name in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map")
}


def read_yaml(path: Path) -> dict[str, Any]:
    root = _parse(path, _read_text(path))
    document = _Converter(path).convert(root, 0) if root else None
    if not isinstance(document, dict):
        raise InputError(
            path, "", "holds no 'key: value' lines", "Give a Nav2 map YAML or a scenario."
        )
    return document


def yaml_text(document: dict[str, Any]) -> str:
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(path, "", f"cannot be read ({reason})", "Check the path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            path, "", "is over 1 MB", "Give the YAML file of a map or a scenario, not an image."
        )
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        raise InputError(
            path, "", "is not UTF-8 text", "Give a YAML file, not an image, saved as UTF-8."
        ) from None


def _parse(path: Path, text: str) -> yaml.Node | None:
    try:
        # Text pasted from a web page has no-break spaces, which YAML takes for letters.
        return _compose(text.replace("\N{NO-BREAK SPACE}", " "))
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            path, line, f"is not valid YAML ({error.problem})", "Check brackets and indentation."
        ) from None
    except yaml.YAMLError:
        raise InputError(path, "", "is not text", "Give a YAML file, not an image.") from None
    except RecursionError:
        raise InputError(path, "", "is nested too deeply", "Check its brackets.") from None


def _compose(text: str) -> yaml.Node | None:
    """YAML forbids tabs as indentation, and editors insert them unasked, at various widths."""
    faults = []
    for width in _TAB_WIDTHS if "\t" in text else _TAB_WIDTHS[:1]:
        try:
            root: yaml.Node | None = yaml.compose(text.expandtabs(width), yaml.SafeLoader)
            return root
        except yaml.MarkedYAMLError as fault:
            faults.append(fault)
    raise faults[0]


class _Converter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0

    def convert(self, node: yaml.Node, depth: int) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            raise self._error(node, "is too large or nested too deeply", "Use fewer aliases.")
        if node.tag not in _PLAIN_TAGS:
            raise self._error(node, f"has the tag {node.tag}", "Write plain values only.")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        return None if node.tag == _TAG + "null" else node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "has a key that is not a word", "Write 'key: value'.")
            if key.value in own:
                raise self._error(key, f"repeats the key '{key.value}'", "Keep one of them.")
            content = self.convert(value, depth)
            if key.tag != _TAG + "merge":
                own[key.value] = content
                continue
            for base in content if isinstance(content, list) else [content]:
                if not isinstance(base, dict):
                    raise self._error(key, "merges what has no keys", "Point '<<' at a mapping.")
                merged = base | merged
        return merged | own

    def _error(self, node: yaml.Node, problem: str, cure: str) -> InputError:
        return InputError(self._path, f"line {node.start_mark.line + 1}", problem, cure)
