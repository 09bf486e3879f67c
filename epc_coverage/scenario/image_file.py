"""Reads an image as 8-bit grey, bottom row first."""

from __future__ import annotations

import contextlib
import re
import stat
import warnings
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.ImageFile import ImageFile

from epc_coverage.arrays import Ints, Mask
from epc_coverage.errors import InputError
from epc_coverage.scenario.pixel_count import holds_its_pixels

MAX_CELLS = 100_000_000
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")
_SIGNATURES = re.compile(rb"P[1-6]\s|\x89PNG|BM....\0\0|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", re.DOTALL)


def is_image(path: Path) -> bool:
    """By its first bytes, so a damaged image is one too."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_SIGNATURES.match(file.read(8)))
    except OSError:
        return False


def read_grey(path: Path, source: Path, key: str) -> tuple[Ints, Mask]:
    """Each pixel's grey and whether it is opaque. `source` and `key` say who named the image."""
    cure = "Save it again as PGM or PNG."
    try:
        # Opening a pipe would wait for ever.
        if not stat.S_ISREG(path.stat().st_mode):
            raise OSError("not a file")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_CELLS:
                    raise Image.DecompressionBombError
                # A decoder that runs out of data raises one of these.
                with contextlib.suppress(OSError, ValueError):
                    if holds_its_pixels(image, path):
                        return _grey_and_opaque(image)
                problem = f"does not hold the {image.width} x {image.height} pixels of its header"
                cure = "It is cut short or damaged. Copy or save it again."
    except FileNotFoundError:
        problem, cure = "does not exist", f"Paths are relative to the folder of {source.name}."
    except Image.DecompressionBombError:
        problem, cure = f"has over {MAX_CELLS:,} pixels", "Crop it or use a coarser resolution."
    except MemoryError:
        raise
    except Exception as error:  # Pillow's decoders raise nearly every kind on a damaged file.
        problem = f"is not a readable image ({error})"
    if path == source:
        raise InputError(source, "", problem, cure)
    raise InputError(source, key, f"{path} {problem}", cure)


def _grey_and_opaque(image: ImageFile) -> tuple[Ints, Mask]:
    if image.mode.startswith("I"):
        deep = np.asarray(image)[::-1]
        grey = (deep // 257).clip(0, 255).astype(np.uint8)
        return grey, deep != image.info.get("transparency", -1)
    # Pillow widens greys of 2 and 4 bits to 8, but not the one that stands for transparent.
    lightest = {"L;2": 3, "L;4": 15}.get(str(image.tile[0][3]))
    if lightest and image.info.get("transparency", 255) <= lightest:
        image.info["transparency"] *= 255 // lightest
    has_alpha = image.mode in ("LA", "PA", "RGBA") or "transparency" in image.info
    if not has_alpha:
        grey = np.asarray(image.convert("L"))
        return grey[::-1], np.ones(grey.shape, bool)
    pixels = np.asarray(image.convert("RGBA").convert("LA"))[::-1]
    return pixels[..., 0], pixels[..., 1] == 255
