"""Rebuild the report of a result folder or of one shift, and export its plots or its replay."""

from __future__ import annotations

import argparse
import contextlib
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from epc_coverage.cli.output import print_figures, print_report_path, progress_bar, replay_bar, warn
from epc_coverage.errors import InputError
from epc_coverage.results.figures import options
from epc_coverage.scenario import values

if TYPE_CHECKING:
    from epc_coverage.results.page.contents import Report

_NEEDS = {"format": "figures", "width": "figures", "layer": "video"}
_NO_GLYPH = (
    "The font lacks characters of a name, and they are drawn as boxes. Name a font that has them "
    "as font.family in Matplotlib's matplotlibrc."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a result folder")
    forms = "like 8h from the start, or for a real fleet like 2031-03-04T22:00"
    parser.add_argument("--from", dest="since", metavar="T", help=f"a shift's start: {forms}")
    parser.add_argument("--to", dest="until", metavar="T", help="a shift's end, likewise")
    parser.add_argument("--figures", metavar="OUT", type=Path, help="a folder for a file per plot")
    parser.add_argument(
        "--format", type=str.lower, choices=options.FORMATS, help="of the figures; default pdf"
    )
    parser.add_argument(
        "--width", metavar="CM", help=f"of the figures; default {options.COLUMN_CM} cm, one column"
    )
    parser.add_argument("--video", metavar="FILE", type=Path, help="the replay, as .mp4 or .gif")
    parser.add_argument(
        "--layer", choices=options.LAYERS, help="what the video shows; default coverage"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.results.rebuild import reporting_on

    _refuse_stray_flags(arguments)
    width = options.COLUMN_CM if arguments.width is None else arguments.width
    width = values.validate(options.WIDTH, width, "--width")
    layer = arguments.layer or options.COVERAGE
    with reporting_on(arguments.folder) as result:
        if arguments.video:
            # Before the replay, which may take minutes.
            options.check_video(arguments.video, layer, result)
        with replay_bar() as show_time:
            folder, report = result.rebuild(show_time, arguments.since, arguments.until)
        warn(report.summary["warnings"])
        with _one_warning_of_glyphs():
            written = list(_export(arguments, report, width, layer))
    if arguments.json:
        print(json.dumps(report.summary, indent=2))
    else:
        print_figures(report.summary)
        print_report_path(folder)
        for line in written:
            print(line)


def _refuse_stray_flags(arguments: argparse.Namespace) -> None:
    for flag, needed in _NEEDS.items():
        if getattr(arguments, flag) is not None and getattr(arguments, needed) is None:
            cure = f"Add --{needed}, or leave it out."
            raise InputError(f"--{flag}", "", f"has no effect without --{needed}", cure)


def _export(
    arguments: argparse.Namespace, report: Report, width: float, layer: str
) -> Iterator[str]:
    """Yields a line about each file."""
    if arguments.figures:
        from epc_coverage.results.figures.catalogue import save_figures

        for path in save_figures(report, arguments.figures, arguments.format or "pdf", width):
            yield f"Figure: {path.absolute()}"
    if arguments.video:
        from epc_coverage.results.figures.video import Video

        video = Video(report, arguments.video, layer)
        with progress_bar("Drawing", "frames", len(video.times)) as bar:
            video.save(bar.update)
        yield f"Video: {arguments.video.absolute()}"


@contextlib.contextmanager
def _one_warning_of_glyphs() -> Iterator[None]:
    """Matplotlib warns of every character, with a line of our source."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("default", "Glyph")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield
    texts = (str(warning.message) for warning in caught)
    warn(dict.fromkeys(_NO_GLYPH if text.startswith("Glyph") else text for text in texts))
