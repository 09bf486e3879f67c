"""Text for a cell of a CSV file."""

from __future__ import annotations

# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_SIGNS = tuple("=+-@")


def as_text(text: str) -> str:
    """On one line, and never a formula."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text
