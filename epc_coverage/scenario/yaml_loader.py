"""PyYAML's safe loader, with limits, and with scalars left as text.

A key's type says what its text means, so `5e-2` can be a number and `no` a name.
"""

from __future__ import annotations

import itertools
import re
from pathlib import Path
from typing import Any

import yaml
from yaml.composer import Composer

from epc_coverage.errors import InputError

MAX_VALUES = 100_000
MAX_DEPTH = 20
BACKSLASH_CURE = "A backslash in double quotes is an escape. Use single quotes or forward slashes."
# Long text counts as many values, since each alias of it is checked anew.
_LETTERS_PER_VALUE = 40
# Three numbers, each cut in two by a decimal comma.
_MOST_PARTS_OF_A_POSE = 6
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d[^.]*")
_TEXT, _NULL, _LIST, _MERGE = (f"tag:yaml.org,2002:{n}" for n in ("str", "null", "seq", "merge"))
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map")
}
# libyaml is some twenty times faster, and PyYAML may have been built without it.
SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def load_document(path: Path, text: str) -> Any:
    """Dicts, lists, strings and None. Raises PyYAML's error for a fault of syntax."""
    loader = _Loader(path, text)
    nodes = (node for node in iter(loader.next_document, None) if node.tag != _NULL)
    first = next(nodes, None)
    if second := next(nodes, None):
        raise _error(path, second, "begins a second document", "Remove the '---' above it.")
    return first and loader.construct_document(first)


class _Loader(SafeLoader, Composer):
    """Composes in Python, where it can stop at a limit before libyaml's stack overflows."""

    def __init__(self, path: Path, text: str) -> None:
        SafeLoader.__init__(self, text)
        Composer.__init__(self)
        self._path, self._depth, self._size = path, 0, 0
        self._anchored_sizes: dict[str, int] = {}

    def next_document(self) -> yaml.Node | None:
        return Composer.get_node(self) if Composer.check_node(self) else None

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._size
        if self._depth > MAX_DEPTH:
            problem = f"is nested over {MAX_DEPTH} deep"
            raise _error(self._path, event, problem, "Check its brackets.")
        if isinstance(event, yaml.AliasEvent):
            self._count_alias(event)
            return Composer.compose_node(self, parent, index)
        if event.tag not in _PLAIN_TAGS:
            raise _error(self._path, event, f"has the tag {event.tag}", "Write plain values only.")
        self._count(event, 1 + len(getattr(event, "value", "")) // _LETTERS_PER_VALUE)
        # YAML lets an anchor's name be used again, and PyYAML does not.
        self.anchors.pop(event.anchor, None)
        self._anchored_sizes.pop(event.anchor, None)
        self._depth += 1
        node = Composer.compose_node(self, parent, index)
        self._depth -= 1
        if event.anchor:
            self._anchored_sizes[event.anchor] = self._size - before
        _REVIEWS[type(node)](self._path, node)
        return node

    def _count_alias(self, event: Any) -> None:
        if event.anchor not in self._anchored_sizes:
            cure = "Use aliases only after what they name, and put other text in quotes."
            raise _error(self._path, event, f"*{event.anchor} names nothing before it", cure)
        self._count(event, self._anchored_sizes[event.anchor])

    def _count(self, event: Any, size: int) -> None:
        self._size += size
        if self._size > MAX_VALUES:
            problem = f"takes the file past {MAX_VALUES:,} values, with its aliases spelt out"
            raise _error(self._path, event, problem, "Use fewer corners, entries or aliases.")


def _review_scalar(path: Path, node: yaml.ScalarNode) -> None:
    if "\N{REPLACEMENT CHARACTER}" in node.value:
        raise _error(path, node, "is not UTF-8 text", "Save the file as UTF-8.")
    if node.style == '"' and re.match(r"[A-Za-z]:[\x00-\x1f]", node.value):
        raise _error(path, node, "is a Windows path in double quotes", BACKSLASH_CURE)
    node.tag = _NULL if node.value in _NULLS and not node.style else _TEXT


def _review_list(path: Path, node: yaml.SequenceNode) -> None:
    # [1,5] and [0,0,0] are lists, but [1,5, 2] is 1.5 and 2 in half the world.
    if len(node.value) > 2 and all(item.tag == _TEXT for item in node.value):
        pairs = list(itertools.pairwise(node.value[:_MOST_PARTS_OF_A_POSE]))
        if not all(_adjoin(*pair) for pair in pairs):
            for pair in pairs:
                _refuse_decimal_comma(path, *pair)


def _review_mapping(path: Path, node: yaml.MappingNode) -> None:
    seen, previous = set(), None
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _error(path, key, "has a key that is not a word", "Write 'key: value'.")
        _refuse_decimal_comma(path, previous, key)
        key.tag, previous = _MERGE if key.value == "<<" and not key.style else _TEXT, value
        if key.value in seen and key.tag != _MERGE:
            raise _error(path, key, f"repeats the key '{key.value}'", "Keep one of them.")
        seen.add(key.value)
    # PyYAML drops all but one '<<' of a mapping, so several become one list.
    if len(merges := [pair for pair in node.value if pair[0].tag == _MERGE]) > 1:
        lists = (base.value if base.tag == _LIST else [base] for _, base in merges)
        merge = merges[0][0], yaml.SequenceNode(_LIST, list(itertools.chain(*lists)))
        node.value = [merge, *(pair for pair in node.value if pair[0].tag != _MERGE)]


_REVIEWS: dict[type, Any] = {
    yaml.ScalarNode: _review_scalar,
    yaml.SequenceNode: _review_list,
    yaml.MappingNode: _review_mapping,
}


def _refuse_decimal_comma(path: Path, left: Any, right: Any) -> None:
    if _adjoin(left, right) and _DECIMAL_COMMA.fullmatch(pair := f"{left.value},{right.value}"):
        cure = "Use a decimal point, or put a space after the comma if it parts two values."
        raise _error(path, left, f"{pair} could be one number or two", cure)


def _adjoin(left: Any, right: Any) -> bool:
    """Whether two unquoted scalars have only a comma between them."""
    if {type(left), type(right)} != {yaml.ScalarNode} or left.style or right.style:
        return False
    end, start = left.end_mark, right.start_mark
    return bool((end.line, end.column + 1) == (start.line, start.column))


def _error(path: Path, where: Any, problem: str, cure: str) -> InputError:
    return InputError(path, f"line {where.start_mark.line + 1}", problem, cure)
