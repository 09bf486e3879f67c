"""Chooses one source of poses for each robot in a recording of ROS, and gives its track."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.results.readers.clocks import settle_times
from epc_coverage.results.readers.messages import Messages, Stream
from epc_coverage.results.readers.naming import Naming, wrong_frame
from epc_coverage.results.readers.sources import Fit, Source, list_sources
from epc_coverage.results.readers.tracks import Track
from epc_coverage.results.readers.transforms import Link, compose
from epc_coverage.robot.messages import DRIVING, STATES


def tracks_of(messages: Messages, naming: Naming) -> list[Track]:
    """Its warnings are left in `messages`."""
    sources = _chosen(list_sources(messages, naming), messages, naming)
    poses = messages.take({source.topic for source in sources if source.own_frame is not None})
    chains = [[*source.links, *_last_link(source, poses, messages)] for source in sources]
    moving = {link.stream: None for chain in chains for link in chain if not link.stream.is_static}
    settle_times(list(moving), messages)
    tracks = []
    for source, chain in zip(sources, chains, strict=True):
        streams = [link.stream for link in chain if link.stream in moving]
        is_tf = source.own_frame is None
        pace = max(streams[::-1], key=lambda each: len(each.rows)) if is_tf else streams[-1]
        rows = compose(chain, pace)
        if not len(rows):
            problem = "its transforms are never all known at the same time"
            raise InputError(messages.path, source.topic, problem, "Name another --topic.")
        if lost := len(pace.rows) - len(rows):
            what = f"{lost} poses are from times for which tf does not reach the map"
            messages.warn(source.topic, f"{what}, and are left out")
        rows = np.column_stack([rows, np.full(len(rows), STATES.index(DRIVING))])
        tracks.append(Track(messages.path, source.robot, rows, may_repeat_times=True))
    messages.warn("", "it does not say when the tool was on, so every step counts as covering")
    return tracks


def _chosen(sources: list[Source], messages: Messages, naming: Naming) -> list[Source]:
    if any(source.robot == naming.robot for source in sources):
        sources = [source for source in sources if source.robot == naming.robot]
    # Odometry is no rival to a localiser. A source that names no robot may be any robot's.
    best = [
        ours
        for ours in sources
        if not any(theirs.fit < ours.fit and _may_be_one(ours, theirs) for theirs in sources)
    ]
    chosen = best if naming.topics else [source for source in best if source.fit != Fit.OFF_MAP]
    if not chosen:
        raise InputError(messages.path, best[0].topic, *wrong_frame(best[0].frame))
    has_rivals = len({source.robot for source in chosen}) < len(chosen)
    if has_rivals or not (naming.topics or _is_fleet(chosen, naming)):
        names = ", ".join(dict.fromkeys(_label(source, chosen) for source in chosen))
        cure = f"Choose with --topic, like --topic {_example(chosen)}."
        raise InputError(messages.path, "", f"several topics could serve: {names}", cure)
    for source in best:
        if source.fit == Fit.OFF_MAP:
            outcome = "scored as if it were the map's" if source in chosen else "left out"
            problem = wrong_frame(source.frame)[0]
            messages.warn(_label(source, best), f"{problem}. They are {outcome}")
    return chosen


def _may_be_one(ours: Source, theirs: Source) -> bool:
    return (
        not (ours.robot and theirs.robot)
        or f"{ours.robot}/".startswith(f"{theirs.robot}/")
        or f"{theirs.robot}/".startswith(f"{ours.robot}/")
    )


def _is_fleet(sources: Sequence[Source], naming: Naming) -> bool:
    """A namespace may be a node's and not a robot's. The robots of a fleet name topics alike."""
    if any(a is not b and _may_be_one(a, b) for a in sources for b in sources):
        return False
    is_listed = all(source.robot in naming.names for source in sources)
    return is_listed or len({source.topic.rpartition("/")[2] for source in sources}) == 1


def _label(source: Source, among: Sequence[Source]) -> str:
    """As `--topic` takes it."""
    rivals = [each for each in among if each.topic == source.topic and _may_be_one(each, source)]
    return f"{source.topic}:{source.links[-1].stream.child}" if rivals[1:] else source.topic


def _example(sources: Sequence[Source]) -> str:
    """tf is the densest. In a fleet, the example is for every robot at once."""
    source = max(sources, key=lambda each: each.own_frame is None)
    label, last_part = _label(source, sources), source.topic.rpartition("/")[2]
    alike = {each.robot for each in sources if each.topic.endswith(f"/{last_part}")}
    is_shared = len(alike) == sum(each.topic.endswith(f"/{last_part}") for each in sources) > 1
    return last_part if is_shared and label == source.topic else label


def _last_link(source: Source, poses: Sequence[Stream], messages: Messages) -> list[Link]:
    """Of a pose topic, its poses. Those in other frames are left out."""
    if source.own_frame is None:
        return []
    streams = {stream.frame: stream for stream in poses if stream.topic == source.topic}
    frame = source.own_frame if source.own_frame in streams else ""
    if frame not in streams:
        cure = "Check the node that published them."
        raise InputError(messages.path, source.topic, "no pose is a finite number", cure)
    for other in streams.keys() - {frame}:
        what = f"{len(streams[other].rows)} poses are in the frame '{other}', not '{frame}'"
        messages.warn(source.topic, f"{what}, and are left out")
    return [Link(streams[frame])]
