"""The report's replay as a video, whose length and memory do not grow with the run."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

from epc_coverage.arrays import Ints
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.figures import actors, encoding, options
from epc_coverage.results.figures.field_layers import Painter, replayed_fields
from epc_coverage.results.figures.floor_sheet import FloorSheet, put_beside
from epc_coverage.results.figures.sheet import CM_PER_INCH, paper_style
from epc_coverage.results.folder import output_file
from epc_coverage.results.page import scales
from epc_coverage.results.page.contents import Report, RunContents
from epc_coverage.results.page.pictures import Picture
from epc_coverage.results.round_times import round_interval

LONGEST_S = 30
# As on the page, an ideal lap takes about this long, unless the video would then be too long.
_LAP_S = 12
_WIDTH_INCHES, _TALLEST, _HEADROOM_INCHES = 5, 0.65, 0.18


class _Format(NamedTuple):
    pixels_wide: int
    frames_a_second: int


_FORMATS = {options.MP4: _Format(1280, 20), options.GIF: _Format(720, 10)}


def schedule(run: RunContents, lap: float, rate: int) -> tuple[int, list[float]]:
    """The speed, as a multiple of real time, and the time in the run of each frame."""
    score, field = run.score, run.frames.field
    speed = round_interval(max(min(lap, score.duration) / _LAP_S, score.duration / LONGEST_S))
    count = math.ceil(score.duration / speed * rate)
    times = [score.start + frame * speed / rate for frame in range(count)]
    if not field.is_smooth:
        # The field is known only at the replay's own frames.
        known = [frame.time for frame in field.frames]
        times = [known[bisect.bisect_right(known, time) - 1] for time in times]
    return speed, [*times, score.end]


class Video:
    """Of a report that has a run, for a path that `options.check_video` has accepted."""

    def __init__(self, report: Report, path: Path, layer: str) -> None:
        assert report.run
        self._report, self._run, self._path, self._layer = report, report.run, path, layer
        self._format = _FORMATS[path.suffix.lower()]
        rate = self._format.frames_a_second
        self._speed, self.times = schedule(report.run, report.site.ideal_lap, rate)
        self._raster = report.run.frames.field.raster
        self._painter = Painter(report.site, self._raster, layer)

    def save(self, on_frame: Callable[[], object] = lambda: None) -> None:
        frames, rate = self._frames(on_frame), self._format.frames_a_second
        with output_file(self._path, "--video") as file, paper_style():
            if self._path.suffix.lower() == options.MP4:
                encoding.write_mp4(file, frames, rate)
            else:
                fleet = map(robot_colour, range(len(self._report.site.scenario.robots)))
                plain = scales.OUT_OF_REACH, scales.KEPT_OUT, to_rgb(actors.ALARM)
                encoding.write_gif(file, frames, rate, [*plain, *self._painter.palette, *fleet])

    def _frames(self, on_frame: Callable[[], object]) -> Iterator[Image.Image]:
        stage = _Stage(self._report, self._run, self._painter, self._format, self._speed)
        fields = replayed_fields(self._report.site, self._run.frames.field, self.times)
        for time, field, owners in zip(self.times, fields, self._owners(), strict=True):
            yield stage.frame(time, self._painter.paint(field, owners))
            on_frame()

    def _owners(self) -> Iterator[Ints]:
        """Per frame and pixel. A change is read once."""
        history = self._run.regions
        for _, span in itertools.groupby(self.times, partial(bisect.bisect_right, history.times)):
            times = list(span)
            owners = history.owners_at(times[0]) if history.times else self._report.owners
            yield from [self._raster.greatest(owners)] * len(times)


class _Stage:
    """Draws what stays once, on a clear sheet, and for each frame only what changes."""

    def __init__(
        self, report: Report, run: RunContents, painter: Painter, form: _Format, speed: int
    ) -> None:
        sheet = FloorSheet(report, _WIDTH_INCHES * CM_PER_INCH, form.pixels_wide / _WIDTH_INCHES)
        self._sheet, self._actors, self._origin = sheet, actors.Actors(sheet, run), run.origin
        is_divided = bool(run.regions.times or report.middles)
        painter.explain(sheet, has_borders=is_divided and len(report.site.scenario.robots) > 1)
        if run.incidents["marks"]:
            sheet.keys["incident"] = self._actors.ring_key
        figure = sheet.finish_plan(_TALLEST, _HEADROOM_INCHES)
        top = 1 - 0.06 / figure.get_figheight()
        figure.text(0.98, top, f"{speed}× real time", ha="right", va="top")
        self._clock = figure.text(0.02, top, "", va="top")
        figure.patch.set_visible(False)
        sheet.axes.patch.set_visible(False)
        sheet.canvas.draw()
        self._still = sheet.canvas.copy_from_bbox(figure.bbox)
        self._label = sheet.label("", 0, 0)
        put_beside(self._label, (0, 1), gap=5)

    def frame(self, time: float, field: Picture) -> Image.Image:
        canvas, figure = self._sheet.canvas, self._sheet.figure
        canvas.restore_region(self._still)
        self._actors.move_to(time)
        self._clock.set_text(self._clock_text(time))
        for artist in (*self._actors.artists, self._clock):
            figure.draw_artist(artist)
        for text, x, y in self._actors.captions(time):
            self._label.set_text(text)
            self._label.xy = x, y
            figure.draw_artist(self._label)
        drawn = Image.fromarray(np.asarray(canvas.buffer_rgba()))
        # H.264 needs even sides.
        frame = Image.new("RGB", [side + side % 2 for side in drawn.size], "white")
        frame.paste(*self._fitted(field, drawn.height))
        frame.paste(drawn, mask=drawn)
        return frame

    def _fitted(self, field: Picture, height: int) -> tuple[Image.Image, tuple[int, int]]:
        """The part of it that fills the axes, and its top left corner in a frame."""
        axes, (rows, cols) = self._sheet.axes, field.kinds.shape
        left, bottom, right, top = (round(edge) for edge in axes.bbox.extents)
        part = 0, rows * (1 - 100 / field.height), cols * 100 / field.width, rows
        image = Image.fromarray(field.rgba()[::-1, :, :3])
        size = max(right - left, 1), max(top - bottom, 1)
        return image.resize(size, Image.Resampling.NEAREST, part), (left, height - top)

    def _clock_text(self, time: float) -> str:
        if self._origin:
            return f"{self._origin + timedelta(seconds=time):%Y-%m-%d %H:%M:%S} UTC"
        minutes, seconds = divmod(math.floor(time + 1e-6), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
