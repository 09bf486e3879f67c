"""Holds an image's header against its data, before memory is taken for the pixels.

Decoders would fill in missing rows without a word, or find out only at the end.
"""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

# Even a blank JPEG spends a bit on each block of 8 x 8 pixels.
_MOST_JPEG_PIXELS_PER_BYTE = 512
_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
# Bytes read at a time. They inflate to at most some 16 MB.
_PIECE = 16_384
# Editors add line ends.
_SPARE_BYTES = 8
_COMMENT = re.compile(rb"#[^\r\n]*")


def header_fits(image: Any, path: Path) -> bool:
    """`image` is the file as Pillow has opened it, not yet loaded."""
    width, height = image.size
    boxes = [tile[1] for tile in image.tile]
    if sum((right - left) * (low - top) for left, top, right, low in boxes) < width * height:
        return False
    size = path.stat().st_size
    with path.open("rb") as file:
        if image.format == "PNG":
            return _png_fits(file)
        if image.format == "PPM":
            return _netpbm_fits(image, file, size)
    if image.format in ("JPEG", "MPO"):
        return bool(width * height <= size * _MOST_JPEG_PIXELS_PER_BYTE) and not _runs_out(path)
    if image.format == "BMP" and image.tile[0][0] == "raw":
        _, _, offset, (_, stride, _) = image.tile[0]
        # Only the newest header can have a colour profile behind the pixels.
        spare = size if _bmp_version_5(path) else max(stride, _SPARE_BYTES)
        return bool(-stride < size - offset - stride * height < spare)
    return True


def _runs_out(jpeg: Path) -> bool:
    """Where the data ends, the decoder goes on in middle grey. An eighth of the size shows that."""
    with Image.open(jpeg) as image:
        image.draft("L", (1, 1))
        grey = np.asarray(image.convert("L"))
    return bool((grey[len(grey) // 2 :] == 128).all())


def _bmp_version_5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(15)[14] == 124


def _netpbm_fits(image: Any, file: BinaryIO, size: int) -> bool:
    (width, height), (decoder, _, offset, arguments) = image.size, image.tile[0]
    magic, wanted, held = file.read(2), width * height * len(image.getbands()), size - offset
    if magic == b"P1":
        return bool(held >= wanted)
    if magic in (b"P2", b"P3"):
        file.seek(offset)
        held = _count_words(file)
    elif magic == b"P4":
        wanted = (width + 7) // 8 * height
    elif image.mode == "I" or (decoder == "ppm" and arguments[-1] > 255):
        wanted *= 2
    # With a row or a column to spare, the picture would come out cropped or sheared.
    return bool(0 <= held - wanted < max(min(width, height), _SPARE_BYTES))


def _count_words(file: BinaryIO) -> int:
    """Comments apart. Pillow would take a second to count each million."""
    words, rest = 0, b" "
    while piece := file.read(_PIECE):
        text = rest + piece
        rest = b"#" if text.rfind(b"#") > max(text.rfind(b"\n"), text.rfind(b"\r")) else text[-1:]
        blank = np.frombuffer(_COMMENT.sub(b" ", text), np.uint8) <= ord(" ")
        words += int(np.count_nonzero(blank[:-1] & ~blank[1:]))
    return words


def _png_fits(file: BinaryIO) -> bool:
    file.seek(16)
    width, height, depth, colour, interlaced = struct.unpack(">IIBBxxB4x", file.read(17))
    least = height * (1 + (width * depth * _PNG_CHANNELS[colour] + 7) // 8)
    # Interlacing makes under two rows of each, with a filter byte and a part byte apiece.
    most = least + (4 * height + 14 if interlaced else 0)
    inflater, held = zlib.decompressobj(), 0
    for piece in _png_data(file):
        held += len(inflater.decompress(piece))
        if held > most or inflater.eof:
            break
    return bool(least <= held <= most)


def _png_data(file: BinaryIO) -> Iterator[bytes]:
    while len(head := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", head)
        while kind == b"IDAT" and (piece := file.read(min(length, _PIECE))):
            length -= len(piece)
            yield piece
        file.seek(length + 4, 1)
