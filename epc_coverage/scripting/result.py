"""`epc_coverage.Result` and `epc_coverage.open_result`."""

from __future__ import annotations

from array import array
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.results.figures import options
from epc_coverage.results.folder import INCIDENTS, PEOPLE
from epc_coverage.results.incidents.table import read_incidents
from epc_coverage.results.people import read_people
from epc_coverage.results.playback import Playback
from epc_coverage.results.stored import StoredResult
from epc_coverage.scenario import values
from epc_coverage.scripting.arguments import (
    AnyPath,
    checked_number,
    checked_path,
    flags_as_keywords,
)
from epc_coverage.scripting.result_files import FilesInMemory, FilesOnDisk

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epc_coverage.results.page.contents import Report
    from epc_coverage.results.rebuild import Reporter


class Result:
    """A run or a partition, as `simulate` and `open_result` return it.

    Map-sized arrays are indexed by row and column, with row 0 at the bottom.
    """

    #: The figures of summary.json.
    summary: dict[str, Any]
    #: Map-sized: each cell's owner at the end, by its place in the fleet from 1; 0 for none.
    regions: Ints
    #: The map's left, right, bottom and top edge in metres, as `imshow` takes them.
    extent: tuple[float, float, float, float]

    def __init__(self, folder: Path, files: FilesInMemory | FilesOnDisk) -> None:
        stored = StoredResult(folder)
        self._files, self._site, self._end = files, stored.site, stored.end
        self.summary, self.regions = stored.summary, np.array(stored.owners)
        self.extent = stored.site.grid.extent
        # An edit of a live recording makes this another than the site at the end.
        self._first_site = stored.rules.site_at(-1.0)
        # The last one that was drawn from, by its end. It takes a replay to make.
        self._reports: dict[float, Report] = {}

    def __repr__(self) -> str:
        what = f"run of {self._end:g} s" if self._end else "partition"
        return f"<Result: a {what}, with {', '.join(self._site.scenario.names)}>"

    @cached_property
    def trajectories(self) -> dict[str, Floats]:
        """By robot name, an array with rows of time, x, y and yaw. Empty if no robot drove."""
        names = self._site.scenario.names if self._end else []
        return {name: self._playback.trajectory(number) for number, name in enumerate(names)}

    @cached_property
    def incidents(self) -> list[dict[str, Any]]:
        """The rows of incidents.csv, by time. A value that the file leaves empty is None."""
        with self._files.opened() as folder:
            rows = sorted(read_incidents(folder / INCIDENTS), key=lambda row: row.time)
        return [row._asdict() | {"robot": row.robot or None} for row in rows]

    @cached_property
    def people(self) -> list[Floats]:
        """For each simulated person, an array with rows of time, x and y."""
        tracks: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        with self._files.opened() as folder:
            for time, person, x, y in read_people(folder / PEOPLE):
                tracks[person].extend((time, x, y))
        return [np.reshape(track, (-1, 3)) for track in tracks.values()]

    def field(self, at: float | str | None = None) -> Floats:
        """Map-sized: each cell's coverage level at a time, by default the end.

        `at` is in seconds from the start, or like "5m". A cell that is not coverable has NaN.
        """
        time = self._time(at)
        return self._site.on_map(self._playback.levels(time))

    def plot(self, at: float | str | None = None) -> Figure:
        """A new figure of the regions, and of the paths and the field up to `at` or the end.

        It is not shown, and pyplot does not know of it. Its `savefig` writes a file.
        """
        from epc_coverage.results.drawing.result_plot import partition_figure, run_figure

        if at is None and not self._end:
            return partition_figure(self._site, self.regions)
        time = self._time(at)
        paths = [rows[rows[:, 0] <= time + SLACK, 1:3] for rows in self.trajectories.values()]
        return run_figure(self._site, self.regions, paths, self._playback.levels(time), time)

    def figure(
        self, name: str, *, at: float | str | None = None, width: float = options.COLUMN_CM
    ) -> Figure:
        """A new figure of one of the report's plots, `width` centimetres wide.

        `name` is "coverage", "deadlines", "regions", "worst_spots", "incidents", "error" or
        "visited". With `at`, it is from the report of the time until then. The figure's `savefig`
        writes PDF, SVG or PNG.
        """
        from epc_coverage.results.figures.catalogue import NAMES, draw_figure
        from epc_coverage.results.rebuild import reporting_on

        name = values.validate(values.one_of(*NAMES), name, "name")
        width = checked_number(width, "width", options.WIDTH)
        until = self._end if at is None else self._time_in_run(at)
        if until not in self._reports:
            with self._files.opened() as folder, reporting_on(folder) as stored:
                self._reports = {until: _report_until(stored, until)}
        return draw_figure(self._reports[until], name, width)

    def save_video(self, path: AnyPath, *, layer: str = options.COVERAGE) -> Path:
        """Writes the replay to a file whose name ends in .mp4 or .gif, and returns its path.

        `layer` is "coverage", "deadlines" or "regions".
        """
        from epc_coverage.results.figures.video import Video
        from epc_coverage.results.rebuild import reporting_on

        file = checked_path(path, "path")
        layer = values.validate(values.one_of(*options.LAYERS), layer, "layer=")
        with flags_as_keywords(), self._files.opened() as folder, reporting_on(folder) as stored:
            options.check_video(file, layer, stored)
            Video(_report_until(stored, self._end), file, layer).save()
        return file

    def save(self, folder: AnyPath) -> Path:
        """Writes a result folder as the commands do, whole or not at all, and returns its path."""
        out = checked_path(folder, "folder")
        with flags_as_keywords():
            self._files.save(out)
        return out

    @cached_property
    def _playback(self) -> Playback:
        with self._files.opened() as folder:
            stored = StoredResult(folder, self._first_site)
            return Playback(stored.rules, self._site, stored.rows(self._end), stored.kept)

    def _time(self, at: float | str | None) -> float:
        time = self._time_in_run(at)
        _refuse_deleted(time, self._playback.start)
        return time

    def _time_in_run(self, at: float | str | None) -> float:
        if not self._end:
            cure = "Use its regions, or simulate the scenario."
            raise InputError("result", "", "holds no run, and so no field", cure)
        wanted = f"a time from 0 to {self._end:.12g} s, when the run ended"
        within = values.limited(values.seconds, lambda time: 0 <= time <= self._end + SLACK, wanted)
        return self._end if at is None else float(checked_number(at, "at", within))


def _refuse_deleted(time: float, kept_from: float) -> None:
    if time < kept_from:
        problem = f"{time:.12g} s is in a day that the recording has deleted"
        raise InputError("at", "", problem, f"It is kept from {kept_from:.12g} s.")


def _report_until(stored: Reporter, until: float) -> Report:
    _refuse_deleted(until, stored.kept.time)
    if until < (first := min(stored.kept.time + stored.site.scenario.step, stored.end)):
        problem = f"{until:.12g} s is before the end of the first step"
        raise InputError("at=", "", problem, f"Give {first:.12g} s or later.")
    return stored.read(until)


def open_result(folder: AnyPath) -> Result:
    """Opens the folder of a simulation, a partition, a scored run or a live recording.

    Nothing in it is changed. Of a recording that is still growing, the result holds what is there
    now. A folder that holds no result raises `InputError`.
    """
    path = checked_path(folder, "folder")
    return Result(path, FilesOnDisk(path))
