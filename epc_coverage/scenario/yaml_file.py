"""Reads a YAML file, as people type and save them, into dicts, lists and strings."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path
from typing import Any

import yaml

from epc_coverage.errors import InputError
from epc_coverage.scenario.yaml_loader import BACKSLASH_CURE, load_document

MAX_BYTES = 1_000_000
TAB_WIDTHS = (4, 2, 8)
# Text pasted from a web page has no-break spaces, which YAML takes for letters.
_NO_BREAK_SPACING = re.compile(r"\xa0(?:(?<!\w\xa0)|(?!\w))")


def read_yaml(path: Path) -> dict[str, Any]:
    return parse_yaml(path, read_bytes(path))


def parse_yaml(path: Path, content: bytes) -> dict[str, Any]:
    # YAML tells its encodings apart as JSON does. Any other does no harm in a comment, and in a
    # value it is refused with its line.
    text = content.decode(json.detect_encoding(content), errors="replace")
    document = _parse(path, _NO_BREAK_SPACING.sub(" ", text))
    if not isinstance(document, dict):
        raise InputError(
            path, "", "holds no 'key: value' lines", "Give a Nav2 map YAML or a scenario."
        )
    return document


def yaml_text(document: object, on_one_line: bool = False) -> str:
    style: dict[str, Any] = {"default_flow_style": None}
    style |= {"default_flow_style": True, "width": sys.maxsize} if on_one_line else {}

    def write(allow_unicode: bool) -> str:
        return str(yaml.safe_dump(document, sort_keys=False, allow_unicode=allow_unicode, **style))

    text = write(allow_unicode=True)
    # Unless they are escaped, these would come back as plain spaces.
    return write(allow_unicode=False) if re.search("[\x85\xa0]", text) else text


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(path, "", f"cannot be read ({reason})", "Check the path.") from None
    if len(content) > MAX_BYTES:
        cure = "Give the YAML file of a map or a scenario. Draw intricate areas in an image."
        raise InputError(path, "", "is over 1 MB", cure)
    return content


def _parse(path: Path, text: str) -> Any:
    """YAML forbids tabs as indentation, and editors insert them unasked, at various widths."""
    faults = []
    for width in TAB_WIDTHS if "\t" in text else TAB_WIDTHS[:1]:
        try:
            return load_document(path, text.expandtabs(width))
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
        cure = BACKSLASH_CURE
    if "merging" in (first.problem or ""):
        cure = "Point '<<' at a mapping."
    if text.lstrip().startswith("```"):
        cure = "Remove the lines of backticks that came along when it was pasted."
    raise InputError(path, f"line {line + 1}", f"is not valid YAML ({first.problem})", cure)
