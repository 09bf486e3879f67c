"""Reads YAML into dicts, lists and strings.

Scalars stay text until a schema says what they are, so `5e-2` can be a number and `no` a name.
"""

from __future__ import annotations

import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from epc_coverage.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 20
# Long text counts as many values, since each alias of it is checked anew.
_LETTERS_PER_VALUE = 40
# Three numbers, each cut in two by a decimal comma.
_MOST_PARTS_OF_A_POSE = 6
_TAB_WIDTHS = (4, 2, 8)
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map")
}
_NULLS = ("", "~", "null", "Null", "NULL")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d[^.]*")
_BACKSLASH_CURE = "A backslash in double quotes is an escape. Use single quotes or forward slashes."
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
# Text pasted from a web page has no-break spaces, which YAML takes for letters.
_NO_BREAK_SPACING = re.compile(r"\xa0(?:(?<!\w\xa0)|(?!\w))")
# libyaml is some twenty times faster, and PyYAML may have been built without it.
_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: Path) -> dict[str, Any]:
    document = _parse(path, _NO_BREAK_SPACING.sub(" ", _read_text(path)))
    if not isinstance(document, dict):
        raise InputError(
            path, "", "holds no 'key: value' lines", "Give a Nav2 map YAML or a scenario."
        )
    return document


def yaml_text(document: dict[str, Any]) -> str:
    def write(allow_unicode: bool) -> str:
        return yaml.safe_dump(
            document, sort_keys=False, default_flow_style=None, allow_unicode=allow_unicode
        )

    text = write(allow_unicode=True)
    # Unless they are escaped, these would come back as plain spaces.
    return write(allow_unicode=False) if re.search("[\x85\xa0]", text) else text


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(path, "", f"cannot be read ({reason})", "Check the path.") from None
    if len(content) > MAX_BYTES:
        cure = "Give the YAML file of a map or a scenario. Draw intricate areas in an image."
        raise InputError(path, "", "is over 1 MB", cure)
    # Another encoding does no harm in a comment. In a value, it is refused with its line.
    utf_16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16" if utf_16 else "utf-8-sig", errors="replace")


def _parse(path: Path, text: str) -> Any:
    """YAML forbids tabs as indentation, and editors insert them unasked, at various widths."""
    faults = []
    for width in _TAB_WIDTHS if "\t" in text else _TAB_WIDTHS[:1]:
        try:
            return _Reader(path, text.expandtabs(width)).document()
        except yaml.MarkedYAMLError as fault:
            faults.append(fault)
        except (yaml.YAMLError, ValueError):
            cure = "Give a YAML file, or an image in PGM, PNG, BMP or JPEG with --resolution."
            raise InputError(path, "", "is not text", cure) from None
    first = faults[0]
    # An unclosed bracket or quote is noticed only lines later.
    unclosed = re.search("flow|quoted|simple key", first.context or "")
    mark = first.context_mark if unclosed else first.problem_mark
    line = mark.line if mark else 0
    cure = "Check brackets, quotes and indentation, and put a space after each colon."
    if re.search("escape|hex", first.problem or ""):
        cure = _BACKSLASH_CURE
    if text.lstrip().startswith("```"):
        cure = "Remove the lines of backticks that came along when it was pasted."
    raise InputError(path, f"line {line + 1}", f"is not valid YAML ({first.problem})", cure)


class _Anchored(NamedTuple):
    value: Any
    size: int


class _Reader:
    """Builds from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._events = path, yaml.parse(text, _LOADER)
        self._anchors: dict[str, _Anchored] = {}
        self._size = 0

    def document(self) -> Any:
        document = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            value = self._value(event, 0)
            if value is not None and document is not None:
                raise self._error(event, "begins a second document", "Remove the '---' above it.")
            document = document if value is None else value
        return document

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._error(event, f"is nested over {MAX_DEPTH} deep", "Check its brackets.")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"has the tag {event.tag}", "Write plain values only.")
        before = self._size
        self._count(event, 1)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, self._size - before)
        return value

    def _alias(self, event: yaml.AliasEvent) -> Any:
        if event.anchor not in self._anchors:
            cure = "Use aliases only after what they name, and put other text in quotes."
            raise self._error(event, f"*{event.anchor} names nothing before it", cure)
        value, size = self._anchors[event.anchor]
        self._count(event, size)
        return value

    def _scalar(self, event: yaml.ScalarEvent) -> str | None:
        text: str = event.value
        self._count(event, len(text) // _LETTERS_PER_VALUE)
        if _UNDECODED in text:
            raise self._error(event, "is not UTF-8 text", "Save the file as UTF-8.")
        if event.style == '"' and re.match(r"[A-Za-z]:[\x00-\x1f]", text):
            raise self._error(event, "is a Windows path in double quotes", _BACKSLASH_CURE)
        return None if not event.style and text in _NULLS else text

    def _sequence(self, depth: int) -> list[Any]:
        events: list[Any] = []
        items = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, depth))
            if len(events) < _MOST_PARTS_OF_A_POSE:
                events.append(event)
        # [1,5] and [0,0,0] are lists, but [1,5, 2] is 1.5 and 2 in half the world.
        if len(items) > 2 and all(isinstance(item, str) for item in items):
            pairs = list(itertools.pairwise(events))
            if not all(_adjoin(*pair) for pair in pairs):
                for pair in pairs:
                    self._refuse_decimal_comma(*pair)
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        last = None
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "has a key that is not a word", "Write 'key: value'.")
            self._value(key, depth)
            self._refuse_decimal_comma(last, key)
            if key.value in own:
                raise self._error(key, f"repeats the key '{key.value}'", "Keep one of them.")
            content = self._value(last := next(self._events), depth)
            if key.value != "<<" or key.style:
                own[key.value] = content
                continue
            for base in content if isinstance(content, list) else [content]:
                if not isinstance(base, dict):
                    raise self._error(key, "merges what has no keys", "Point '<<' at a mapping.")
                merged.update({name: base[name] for name in base if name not in merged})
        return merged | own

    def _refuse_decimal_comma(self, left: Any, right: Any) -> None:
        if _adjoin(left, right) and _DECIMAL_COMMA.fullmatch(pair := f"{left.value},{right.value}"):
            cure = "Use a decimal point, or put a space after the comma if it parts two values."
            raise self._error(left, f"{pair} could be one number or two", cure)

    def _count(self, event: Any, size: int) -> None:
        self._size += size
        if self._size > MAX_VALUES:
            problem = f"takes the file past {MAX_VALUES:,} values, with its aliases spelt out"
            raise self._error(event, problem, "Use fewer corners, entries or aliases.")

    def _error(self, event: Any, problem: str, cure: str) -> InputError:
        return InputError(self._path, f"line {event.start_mark.line + 1}", problem, cure)


def _adjoin(left: Any, right: Any) -> bool:
    """Whether two unquoted scalars have only a comma between them."""
    if {type(left), type(right)} != {yaml.ScalarEvent} or left.style or right.style:
        return False
    end, start = left.end_mark, right.start_mark
    return bool((end.line, end.column + 1) == (start.line, start.column))
