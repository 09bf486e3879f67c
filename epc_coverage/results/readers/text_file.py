"""A text file of rows, read a line at a time."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO

from charset_normalizer import from_bytes

from epc_coverage.errors import InputError

TABLE_SHAPE = "Begin with a row like time,robot,x,y,yaw,covering, in seconds, metres and radians."
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_MOST_TITLE_ROWS = 20
_BLOCK_BYTES = 1 << 20
# A line without a digit, or a comment. A spreadsheet's "#DIV/0!" is neither.
_NO_DATA = re.compile(r"\D*$|\s*#(?![A-Z/0]+[!?]|N/A)")


class Row(NamedTuple):
    """One of a file's first lines, as one delimiter splits it. Lines count from 1."""

    line: int
    delimiter: str
    cells: list[str]


class TextFile:
    """Its first lines can be looked at freely, to tell the format. The rest are read once."""

    def __init__(self, path: Path, file: TextIO) -> None:
        self.path, self._file = path, file
        self._head = list(itertools.islice(file, _MOST_TITLE_ROWS))
        if not self._head:
            raise InputError(path, "", "is empty", "Record or export the poses again.")
        self._line, self._latest = 0, "\n"

    def first_rows(self, delimiters: str = ",;\t|") -> Iterator[Row]:
        for (line, text), delimiter in itertools.product(enumerate(self._head, 1), delimiters):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            yield Row(line, delimiter, [cell.strip().strip("\"'#").strip() for cell in cells])

    def broken_rows_before(self, first: Row) -> list[str]:
        """Warnings for a format without a header, in which they would pass for titles."""
        return [
            f"{self.path.name}: line {line} is not a whole pose, and is left out."
            for line, text in enumerate(self._head[: first.line - 1], 1)
            if not _NO_DATA.match(text) and _is_mostly_numbers(text)
        ]

    def feed(
        self, first: Row, take: Callable[[list[str]], None], is_export: bool = False
    ) -> list[str]:
        """Give `take` each row from `first` on that is not empty. Returns warnings.

        `take` refuses one with a ValueError. An export may have comments and a row of units, and
        may end in half a row.
        """
        lines = self._lines_from(first.line)
        try:
            for cells in csv.reader(lines, delimiter=first.delimiter, skipinitialspace=True):
                if any(map(str.strip, cells)) and not (is_export and _NO_DATA.match(self._latest)):
                    take(cells)
        except UnicodeError:
            raise
        except (ValueError, csv.Error) as error:
            if is_export and not self._latest.endswith(("\n", "\r")):
                return [f"{self.path.name} ends in the middle of a row, which is left out."]
            cure = "Correct the row, or delete it."
            raise InputError(self.path, f"line {self._line}", str(error), cure) from None
        return []

    def _lines_from(self, first: int) -> Iterator[str]:
        for line, text in enumerate(itertools.chain(self._head[first - 1 :], self._file), first):
            # Files that were joined keep the marks that they began with.
            self._line, self._latest = line, text.lstrip("\ufeff")
            yield self._latest


@contextlib.contextmanager
def open_text(path: Path) -> Iterator[TextFile]:
    try:
        with path.open("rb") as opened:
            # A pipe cannot be read twice.
            file = opened if opened.seekable() else io.BytesIO(opened.read())
            with io.TextIOWrapper(file, _encoding(file), newline="") as text:
                yield TextFile(path, text)
    except OSError as error:
        cure = "Name a bag, a file of poses, or a folder that holds a trajectories.csv."
        raise InputError(path, "", f"cannot be read ({error.strerror})", cure) from None
    except UnicodeError:
        problem = "is neither a bag nor readable text"
        raise InputError(path, "", problem, "Save it as CSV, in UTF-8.") from None
    except csv.Error as error:
        raise InputError(path, "", f"is not a table ({error})", TABLE_SHAPE) from None


def number(text: str, what: str = "the value") -> float:
    try:
        # A comma that did not end the value is a decimal one.
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{what} {text[:40]!r} is not a plain, finite number") from None


def is_number(text: str) -> bool:
    try:
        number(text)
    except ValueError:
        return False
    return True


def _is_mostly_numbers(line: str) -> bool:
    cells = re.findall(r'[^\s,;|"]+', line)
    return 2 * sum(map(is_number, cells)) > len(cells)


def _encoding(file: BinaryIO) -> str:
    """That of the first lines that are not ASCII, which all the encodings share."""
    blocks = iter(lambda: file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES), b"")
    sample = next((block for block in blocks if not block.isascii()), b"")
    file.seek(0)
    # Rows of numbers are in no language, and judged as one, a short name in UTF-8 can pass for
    # Windows-1252. With next to no sample, the first encoding that decodes it all wins.
    found = from_bytes(
        # A line of UTF-16 ends a byte after its line feed.
        sample + bytes(len(sample) % 2),
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    ).best()
    if found is None:
        raise UnicodeError
    return "utf-8-sig" if found.encoding == "utf_8" else found.encoding
