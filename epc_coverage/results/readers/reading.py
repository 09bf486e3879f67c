"""Reads the trajectories in any of the formats, from one file or from one for each robot."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epc_coverage.errors import InputError, one_line
from epc_coverage.extras import require_extra
from epc_coverage.results.folder import DAYS, TRAJECTORIES
from epc_coverage.results.readers import plotjuggler, ros2_echo, rostopic, table, tum
from epc_coverage.results.readers.bag_paths import METADATA, bag_files
from epc_coverage.results.readers.choice import tracks_of
from epc_coverage.results.readers.clocks import TOLERANCE_S
from epc_coverage.results.readers.messages import Messages
from epc_coverage.results.readers.naming import Naming
from epc_coverage.results.readers.sources import is_wanted
from epc_coverage.results.readers.text_file import TextFile, open_text
from epc_coverage.results.readers.tracks import Track, Trajectories, on_one_axis
from epc_coverage.scenario.model import MAX_ROBOTS

# How to find the row at which each format begins, and how to read it from there.
_EXPORTS = (
    (rostopic.find_header, rostopic.read_rostopic),
    (plotjuggler.find_header, plotjuggler.read_plotjuggler),
    (ros2_echo.find_start, ros2_echo.read_echo),
    (tum.find_start, tum.read_tum),
)


def recording_at(path: Path) -> Path:
    """The file or the bag that a path stands for."""
    if path.name == METADATA and path.is_file():
        path = path.parent
    if not path.is_dir():
        return path
    if (path / TRAJECTORIES).exists():
        return path / TRAJECTORIES
    if (path / DAYS).is_dir():
        cure = f"Use epc report, or name one file in {DAYS}/."
        raise InputError(path, "", "holds the recording of a live fleet", cure)
    if not bag_files(path):
        cure = f"Name the files or bags themselves, like {path / '*.csv'}."
        raise InputError(path, "", f"is not one bag, and holds no {TRAJECTORIES}", cure)
    return path


def read_recordings(paths: Sequence[Path], naming: Naming) -> Trajectories:
    """`paths` are as `recording_at` gives them."""
    tracks, warnings = list[Track](), list[str]()
    for path in dict.fromkeys(paths):
        found, said = _read_bag(path, naming) if bag_files(path) else _read_text(path, naming)
        tracks += found
        warnings += said
    warnings += _name_after_files(tracks, naming)
    tracks = _of_robot(tracks, naming.robot) if naming.robot else tracks
    if len({track.robot for track in tracks}) > MAX_ROBOTS:
        problem = f"holds more than {MAX_ROBOTS} robots"
        raise InputError(paths[0], "", problem, "Choose some with --topic.")
    return on_one_axis(tracks, [one_line(warning) for warning in warnings])


def _read_bag(path: Path, naming: Naming) -> tuple[list[Track], list[str]]:
    require_extra("bags", "Reading a bag")
    from epc_coverage.results.readers.bag import Bag

    with contextlib.ExitStack() as stack:
        bag = Bag(path, functools.cache(functools.partial(is_wanted, naming)), stack)
        return tracks_of(bag, naming), bag.warnings


def _read_text(path: Path, naming: Naming) -> tuple[list[Track], list[str]]:
    with open_text(path) as text:
        header = table.find_header(text)
        if not header and (messages := _read_export(text)):
            return tracks_of(messages, naming), messages.warnings
        if not (header := header or table.find_spaced_header(text)):
            raise table.no_header(text)
        tracks, warnings = table.read_table(text, header, naming)
    unused = [f"{path.name} has no topics, so --topic does not apply to it."]
    return tracks, warnings + unused * bool(naming.topics)


def _read_export(text: TextFile) -> Messages | None:
    for find, read in _EXPORTS:
        if row := find(text):
            messages = read(text, row)
            if not messages.pose_topics and not messages.tf_topics:
                cure = "Export a topic like amcl_pose, with its position and orientation."
                raise InputError(text.path, "", "holds no rows with a pose", cure)
            return messages
    return None


def _name_after_files(tracks: list[Track], naming: Naming) -> list[str]:
    """Every track gets a robot. Returns warnings."""
    nameless = [track for track in tracks if not track.robot]
    if len(tracks) > 1 or not naming.robot:
        for track in nameless:
            track.robot = naming.robot_named_in(_stem(track.path))
    nameless = [track for track in nameless if not track.robot]
    # Files that follow each other are the parts of one robot's run.
    if len(nameless) == len(tracks) and not _overlap(nameless):
        for track in nameless:
            track.robot = naming.robot or naming.default_robot()
        if not naming.robot and len(naming.robots) + len(tracks) > 2:
            taken = f"The poses name no robot, and are taken as {tracks[0].robot}'s."
            return [f"{taken} --robot names another."]
    else:
        stems = [_stem(track.path) for track in nameless]
        for track, stem in zip(nameless, stems, strict=True):
            # As in tb1/poses.txt and tb2/poses.txt.
            folder = track.path.absolute().parent.name
            track.robot = (
                stem if stems.count(stem) == 1 else naming.robot_named_in(folder) or folder
            )
    for track in tracks:
        track.robot = one_line(track.robot)
    return []


def _of_robot(tracks: list[Track], robot: str) -> list[Track]:
    """`--robot` picks one of several, or names the only one."""
    names = list(dict.fromkeys(track.robot for track in tracks))
    if robot in names:
        return [track for track in tracks if track.robot == robot]
    if len(names) > 1:
        cure = f"Use one of {', '.join(names)}, or leave it out."
        raise InputError(tracks[0].path, "--robot", f"there is no {robot}", cure)
    return [replace(track, robot=robot) for track in tracks]


def _stem(path: Path) -> str:
    if path.name == TRAJECTORIES:
        path = path.absolute().parent
    return path.absolute().name if path.is_dir() else Path(path.name.removesuffix(".zstd")).stem


def _overlap(tracks: Sequence[Track]) -> bool:
    spans = sorted((track.rows[:, 0].min(), track.rows[:, 0].max()) for track in tracks)
    return any(
        end - start > min(TOLERANCE_S, (last - start) / 2)
        for (_, end), (start, last) in itertools.pairwise(spans)
    )
