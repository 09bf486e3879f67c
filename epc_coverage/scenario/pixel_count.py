"""Finds the wrong image sizes that Pillow lets pass, from the layout that Pillow reports.

Pillow refuses a file that is cut short. But it ignores pixels to spare, which shears a map, and it
fills in the rows that a PNG, JPEG or GIF lacks.
"""

from __future__ import annotations

import contextlib
import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

# Even a blank JPEG spends a bit on each block of 8 x 8 pixels.
_MOST_JPEG_PIXELS_PER_BYTE = 512
# Bytes read at a time. They inflate to at most some 16 MB.
_PIECE = 16_384
# Editors add line ends.
_SPARE_BYTES = 8


def holds_its_pixels(image: Any, path: Path) -> bool:
    """`image` is the file as Pillow has opened it, not yet loaded."""
    boxes = [tile[1] for tile in image.tile]
    if sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in boxes) < image.width * image.height:
        return False
    check = {"PNG": _png, "PPM": _netpbm, "BMP": _bmp, "JPEG": _jpeg, "MPO": _jpeg}
    return image.format not in check or check[image.format](image, path)


def _png(image: Any, path: Path) -> bool:
    _, _, offset, raw_mode = image.tile[0]
    least = image.height * (1 + _row_bytes(image.width, raw_mode))
    # Interlacing makes under two rows of each, with a filter byte and a part byte apiece.
    most = least + (4 * image.height + 14 if image.info.get("interlace") else 0)
    inflater, held = zlib.decompressobj(), 0
    stream: Any
    # A file may end right after its pixels, where Pillow looks for another chunk.
    with Image.open(path) as stream, contextlib.suppress(struct.error):
        stream.load_prepare()
        stream.fp.seek(offset)
        while held <= most and not inflater.eof and (piece := stream.load_read(_PIECE)):
            held += len(inflater.decompress(piece))
    return bool(least <= held <= most)


def _netpbm(image: Any, path: Path) -> bool:
    decoder, _, offset, arguments = image.tile[0]
    raw_mode = arguments if isinstance(arguments, str) else arguments[0]
    held, wanted = path.stat().st_size - offset, image.width * image.height * len(image.getbands())
    if decoder == "raw":
        wanted = image.height * _row_bytes(image.width, raw_mode)
    elif decoder == "ppm":
        wanted *= 2 if arguments[-1] > 255 else 1
    elif image.mode == "1":
        return bool(held >= wanted)
    else:
        held = _count_words(path, offset)
    # With a row or a column to spare, the picture would come out cropped or sheared.
    return bool(0 <= held - wanted < max(min(image.size), _SPARE_BYTES))


def _bmp(image: Any, path: Path) -> bool:
    decoder, _, offset, (_, stride, _) = image.tile[0]
    with path.open("rb") as file:
        # Only the newest header, of 124 bytes, can have a colour profile behind the pixels.
        if decoder != "raw" or file.read(15)[14] == 124:
            return True
    return bool(path.stat().st_size - offset - stride * image.height < max(stride, _SPARE_BYTES))


def _jpeg(image: Any, path: Path) -> bool:
    if image.width * image.height > path.stat().st_size * _MOST_JPEG_PIXELS_PER_BYTE:
        return False
    # Where the data ends, the decoder goes on in middle grey. An eighth of the size shows that.
    with Image.open(path) as small:
        small.draft("L", (1, 1))
        grey = np.asarray(small.convert("L"))
    return not (grey[len(grey) // 2 :] == 128).all()


def _row_bytes(width: int, raw_mode: str) -> int:
    """Pillow's raw modes name the bands, then any depth other than 8 bits, as in RGB;16B."""
    bands, _, layout = raw_mode.partition(";")
    depth = 1 if bands == "1" else int(re.sub(r"\D", "", layout) or 8)
    return (width * len(bands) * depth + 7) // 8


def _count_words(path: Path, offset: int) -> int:
    """Comments apart. Pillow would take a second to count each million."""
    words, rest = 0, b" "
    with path.open("rb") as file:
        file.seek(offset)
        while piece := file.read(_PIECE):
            text = rest + piece
            in_comment = text.rfind(b"#") > max(text.rfind(b"\n"), text.rfind(b"\r"))
            rest = b"#" if in_comment else text[-1:]
            blank = np.frombuffer(re.sub(rb"#[^\r\n]*", b" ", text), np.uint8) <= ord(" ")
            words += int(np.count_nonzero(blank[:-1] & ~blank[1:]))
    return words
