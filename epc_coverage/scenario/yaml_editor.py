"""Changes single values in a YAML file, and leaves every other byte as it was.

A round-trip library would write the whole file anew, with its own indentation, and would delete
the comments that follow an entry along with it.
"""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from epc_coverage.scenario.yaml_file import TAB_WIDTHS, yaml_text
from epc_coverage.scenario.yaml_loader import SafeLoader

# Keys and positions in lists, from the top of the file.
Place = Sequence[str | int]
_REST_OF_LINE = re.compile(r"[ \t]*,?[ \t]*(#.*)?\n")


class NotEditableError(Exception):
    """The value is not written where it holds, as when an alias stands for it."""


@dataclass
class _Node:
    """The span of a value. A mapping's children are its keys and values in turn."""

    event: Any
    start: int
    end: int
    children: list[_Node] = field(default_factory=list)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.event, yaml.MappingStartEvent)

    @property
    def is_flow(self) -> bool:
        return bool(getattr(self.event, "flow_style", False))

    def entry(self, key: str | int) -> tuple[_Node, _Node] | None:
        """Its first and its last node."""
        if isinstance(key, int):
            return (self.children[key],) * 2 if key < len(self.children) else None
        pairs = zip(self.children[::2], self.children[1::2], strict=False)
        return next((pair for pair in pairs if getattr(pair[0].event, "value", "") == key), None)

    def leaves(self) -> Iterator[_Node]:
        if isinstance(self.event, yaml.ScalarEvent):
            yield self
        for child in self.children:
            yield from child.leaves()


class YamlEditor:
    """Holds a file that `parse_yaml` accepts. What it adds is in flow style, an entry a line."""

    def __init__(self, content: bytes) -> None:
        self._encoding = json.detect_encoding(content)
        text = content.decode(self._encoding, errors="surrogateescape")
        self._newline = "\r\n" if "\r\n" in text else "\n"
        text = re.sub(r"\r\n?", "\n", text).removesuffix("\n") + "\n"
        for spaced in (text, *map(text.expandtabs, TAB_WIDTHS)):
            with contextlib.suppress(NotEditableError):
                self._take(spaced)
                return
        raise NotEditableError

    def content(self) -> bytes:
        return self._text.replace("\n", self._newline).encode(self._encoding, "surrogateescape")

    def set(self, place: Place, value: object) -> None:
        """Of a key, which is added if it is not there."""
        parent, text = self._at(place[:-1]), _inline(value)
        if not (entry := parent.entry(place[-1])):
            self._add_key(parent, f"{place[-1]}: {text}")
            return
        key, old = entry
        is_inline = old.start < old.end and "\n" not in self._text[key.end : old.start]
        start, text = (old.start, text) if is_inline else (key.end, f": {text}")
        line = self._line_start(key.start)
        kept = "".join(f"{self._indent(key.start)}{each}\n" for each in self._comments(start, old))
        self._replace(line, old.end, kept + self._text[line:start] + text)

    def append(self, key: str, items: Sequence[object]) -> None:
        """To the list under a key at the top, which is added if it is not there."""
        root, texts = self._root, [_inline(item) for item in items]
        if not (entry := root.entry(key)):
            self._add_key(root, f"{key}:" + " []" * root.is_flow)
            self.append(key, items)
        elif (old := entry[1]).children and old.is_flow:
            last = old.children[-1]
            self._replace(last.end, last.end, "".join(f", {text}" for text in texts))
        elif old.children:
            indent = self._indent(self._dash(old.children[0]))
            end = self._after_comments(self._line_end(old.end), len(indent))
            self._replace(end, end, "".join(f"{indent}- {text}\n" for text in texts))
        elif root.is_flow:
            self.set([key], list(items))
        else:
            end, indent = self._line_end(old.end), self._indent(entry[0].start)
            lines = "".join(f"{indent}  - {text}\n" for text in texts)
            self._replace(entry[0].end, end, ":" + self._text[old.end : end] + lines)

    def remove(self, place: Place) -> None:
        """A key or a list's item, with the comments on its own lines."""
        parent = self._at(place[:-1])
        if not (entry := parent.entry(place[-1])):
            raise NotEditableError
        first, last, text = *entry, self._text
        start = first.start if parent.is_flow or parent.is_mapping else self._dash(first)
        line, rest = self._line_start(start), _REST_OF_LINE.match(text, last.end)
        if rest and not text[line:start].strip():
            self._replace(line, rest.end(), "")
        elif rest and not parent.is_flow:
            # The first key of a list's item, behind the dash.
            self._replace(start, len(text) - len(text[rest.end() :].lstrip(" ")), "")
        elif comma := re.compile(r"\s*, *").match(text, last.end):
            self._replace(start, comma.end(), "")
        else:
            self._replace(line + len(text[line:start].rstrip(" ,")), last.end, "")

    def _add_key(self, mapping: _Node, text: str) -> None:
        if mapping.is_flow:
            end = mapping.children[-1].end if mapping.children else mapping.end - 1
            self._replace(end, end, ", " * bool(mapping.children) + text)
        elif mapping.is_mapping:
            end = len(self._text) if mapping is self._root else self._line_end(mapping.end)
            self._replace(end, end, f"{self._indent(mapping.children[0].start)}{text}\n")
        else:
            raise NotEditableError

    def _at(self, place: Place) -> _Node:
        node = self._root
        for step in place:
            if not (entry := node.entry(step)):
                raise NotEditableError
            node = entry[1]
        return node

    def _comments(self, start: int, node: _Node) -> list[str]:
        """Those between `start` and the end of a value."""
        edges = [start, *(at for leaf in node.leaves() for at in (leaf.start, leaf.end)), node.end]
        gaps = (self._text[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
        return [comment for gap in gaps for comment in re.findall("#.*", gap)]

    def _after_comments(self, position: int, column: int) -> int:
        """Comments that are indented further than a dash belong to its item."""
        found = re.compile(rf"( {{{column + 1},}}#.*\n)*").match(self._text, position)
        return found.end() if found else position

    def _dash(self, item: _Node) -> int:
        dashes = re.finditer(r"^ *-(?=\s)", self._text[: item.start + 1], re.MULTILINE)
        return max((dash.end() - 1 for dash in dashes), default=item.start)

    def _indent(self, position: int) -> str:
        return " " * (position - self._line_start(position))

    def _line_start(self, position: int) -> int:
        return self._text.rfind("\n", 0, position) + 1

    def _line_end(self, position: int) -> int:
        return self._text.index("\n", position) + 1

    def _replace(self, start: int, end: int, text: str) -> None:
        self._take(self._text[:start] + text + self._text[end:])

    def _take(self, text: str) -> None:
        self._root, self._text = _spans(text), text


def _inline(value: object) -> str:
    """Quoted as it must be within brackets."""
    return yaml_text([value], on_one_line=True).strip()[1:-1]


def _spans(text: str) -> _Node:
    # In ASCII, the parser's positions are those of the characters.
    plain = re.sub(r"[^\x00-\x7f]", "x", text.replace("\xa0", " "))
    stack = [_Node(None, 0, 0)]
    try:
        events: Iterator[Any] = yaml.parse(plain, SafeLoader)
        for event in events:
            start, end = event.start_mark.index, event.end_mark.index
            if isinstance(event, yaml.CollectionEndEvent):
                node = stack.pop()
                node.end = end if node.is_flow else node.children[-1].end
            elif isinstance(event, yaml.NodeEvent):
                node = _Node(event, start, start + len(plain[start:end].rstrip()))
                stack[-1].children.append(node)
                stack += [node] * isinstance(event, yaml.CollectionStartEvent)
    except yaml.YAMLError:
        raise NotEditableError from None
    return next(node for node in stack[0].children if node.is_mapping)
