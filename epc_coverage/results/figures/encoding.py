"""Writes frames as MP4 or GIF."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from epc_coverage.results.drawing.colours import Colour

# Without its name, a player would guess another colour space than the converter's.
_H264 = {"crf": "20", "preset": "veryfast", "colorspace": "smpte170m"}
# One of a GIF's 256 is left for the pixels that a frame does not change.
_GIF_COLOURS, _GREYS = 255, 18


def write_mp4(file: Path, frames: Iterator[Image.Image], rate: int) -> None:
    """H.264 in the form that browsers and slides play. A frame's sides must be even."""
    import av

    first = next(frames)
    # FFmpeg would take the beginning of a relative name such as "run:2.mp4" for a protocol.
    with av.open(str(file.absolute()), "w", "mp4", {"movflags": "+faststart"}) as container:
        stream = container.add_stream("h264", rate, options=_H264)
        stream.width, stream.height, stream.pix_fmt = *first.size, "yuv420p"
        for frame in itertools.chain([first], frames):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.asarray(frame), "rgb24")))
        container.mux(stream.encode())


def write_gif(
    file: Path, frames: Iterator[Image.Image], rate: int, colours: Sequence[Colour]
) -> None:
    """In one palette of greys and `colours`, so that nothing flickers.

    Pillow holds all frames until the end, at a byte a pixel.
    """
    greys = [(grey, grey, grey) for grey in np.linspace(0, 1, _GREYS).tolist()]
    entries = list(dict.fromkeys([*greys, *colours]))[:_GIF_COLOURS]
    palette = Image.new("P", (1, 1))
    palette.putpalette([round(255 * part) for colour in entries for part in colour])
    indexed = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    next(indexed).save(
        file,
        "gif",
        save_all=True,
        append_images=indexed,
        duration=1000 // rate,
        loop=0,
        optimize=True,
    )
