"""Lists the topics, and the chains in tf, that tell where a robot was."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from epc_coverage.errors import InputError
from epc_coverage.results.readers.messages import Messages, Stream
from epc_coverage.results.readers.naming import Naming
from epc_coverage.results.readers.transforms import Link, TfTree

# Poses at which a robot was told to be, not those at which it was.
_NOT_A_ROBOT = re.compile(
    r"(.*[/_])?(goal|initial_?pose|dock|staging|target|setpoint|request)(_[^/]*)?"
)
_ABOVE_THE_BASE = re.compile(r"odom|map|world")


class Fit(IntEnum):
    """How a source's poses lie to the map, from the best to the worst."""

    ON_MAP, THROUGH_TF, OFF_MAP = range(3)


@dataclass
class Source:
    """A pose topic, or one robot's frame on a tf topic."""

    topic: str
    # Empty if its name does not say.
    robot: str
    fit: Fit
    # The frame in which its poses are known, after the links that tf has.
    frame: str
    links: list[Link]
    # Of a pose topic, the frame of the messages that count. None for tf.
    own_frame: str | None


def is_wanted(naming: Naming, parent: str, child: str) -> bool:
    """Wheels and arms make up most of tf, and the way to the robot does not lead through them."""
    parent, child = parent.lstrip("/"), child.lstrip("/")
    return (
        naming.base_prefix(parent) is None
        or naming.base_prefix(child) is not None
        or bool(_ABOVE_THE_BASE.search(child))
        or any(":" in topic for topic in naming.topics)
    )


def list_sources(messages: Messages, naming: Naming) -> list[Source]:
    """Those of the topics that the user named, or else all that may be a robot's."""
    moving = sorted(topic for topic in messages.tf_topics if not topic.endswith("tf_static"))
    # By topic, the frames that the user named in it.
    asked: dict[str, list[str]] = {}
    for given in naming.topics:
        name, _, frame = given.partition(":")
        for topic in _matching(name, [*messages.pose_topics, *moving], messages):
            asked.setdefault(topic, []).extend([frame.lstrip("/")] * bool(frame))
    if not asked:
        usual = [topic for topic in messages.pose_topics if not _NOT_A_ROBOT.fullmatch(topic)]
        asked = {topic: [] for topic in [*usual, *moving]}
    frames = {topic: _frame_of(topic, messages, naming) for topic in asked if topic not in moving}
    is_plain = all(
        not frame or ("/" not in frame and naming.map_frames([frame])) for frame in frames.values()
    )
    tf = [] if is_plain and len(frames) == len(asked) else messages.take(messages.tf_topics)
    sources = [_of_pose_topic(topic, frame, tf, naming) for topic, frame in sorted(frames.items())]
    for topic in moving:
        if topic in asked:
            sources += _of_tf_topic(topic, asked[topic], tf, naming)
    if not sources:
        names = dict.fromkeys(name for stream in tf for name in (stream.frame, stream.child))
        found = ", ".join([*messages.pose_topics, *(f"the frame {name}" for name in names)])
        problem = "holds no poses of a robot" + f", only {found}" * bool(found)
        cure = "Record a topic like amcl_pose, or name a topic or a frame, like --topic /tf:body."
        raise InputError(messages.path, "", problem, cure)
    return sources


def _matching(name: str, topics: Sequence[str], messages: Messages) -> list[str]:
    """A name like `amcl_pose` stands for that topic of every robot."""
    exact = [topic for topic in topics if name.startswith("/") and f"/{topic.lstrip('/')}" == name]
    found = exact or [t for t in topics if not t or f"/{t}".endswith(f"/{name.strip('/')}")]
    if not found:
        cure = f"Use one of {', '.join(sorted(topics))}." if topics else "Record amcl_pose or tf."
        raise InputError(messages.path, "--topic", f"there are no poses on {name}", cure)
    return found


def _frame_of(topic: str, messages: Messages, naming: Naming) -> str:
    """Of several, the map's. PlotJuggler exports none, and odometry is seldom in the map's."""
    named = [frame for frame in messages.pose_topics[topic] if frame]
    return [*naming.map_frames(named), *named, "odom" * bool(re.search(r"(^|/)odom", topic))][0]


def _of_pose_topic(topic: str, frame: str, tf: Sequence[Stream], naming: Naming) -> Source:
    namespace, _, last_part = topic.rpartition("/")
    robot = naming.robot_in(namespace)
    if robot not in naming.names:
        robot = naming.robot_named_in(last_part) or robot
    fit = Fit.ON_MAP if not frame or naming.map_frames([frame]) else Fit.THROUGH_TF
    spaces = [stream.topic.rpartition("/")[0] for stream in tf]
    tree = TfTree(tf, max((s for s in spaces if topic.startswith(f"{s}/")), key=len, default=""))
    start, links = tree.chain(naming.map_frames([*tree.frames, frame]), frame)
    if frame and not naming.map_frames([start]):
        return Source(topic, robot, Fit.OFF_MAP, frame, [], frame)
    return Source(topic, robot, fit, start, links if frame else [], frame)


def _of_tf_topic(
    topic: str, asked: Sequence[str], tf: Sequence[Stream], naming: Naming
) -> Iterator[Source]:
    namespace = topic.rpartition("/")[0]
    tree = TfTree(tf, namespace)
    prefixes = {f: prefix for f in tree.frames if (prefix := naming.base_prefix(f)) is not None}
    if asked or (
        not prefixes and len(tree.leaves) == 1 and not _ABOVE_THE_BASE.search(tree.leaves[0])
    ):
        # Several frames that the user names are several robots.
        prefixes = {f: prefixes.get(f, f * (len(asked) > 1)) for f in asked or tree.leaves}
    chains = {frame: tree.chain(naming.map_frames(tree.frames), frame) for frame in prefixes}
    # Of `base_footprint` and `base_link`, the one that the other hangs from.
    passed: set[str] = set()
    for frame, (start, links) in sorted(chains.items(), key=lambda item: len(item[1][1])):
        moving = [link.stream for link in links if not link.stream.is_static]
        # A sensor may have a `camera_base_link`, which hangs from the robot's.
        if (
            moving
            and moving[-1].topic == topic
            and not passed & {each.stream.frame for each in links}
        ):
            passed.add(frame)
            fit = Fit.ON_MAP if naming.map_frames([start]) else Fit.OFF_MAP
            robot = naming.robot_in(namespace) or naming.robot_in(prefixes[frame])
            yield Source(topic, robot, fit, start, links, None)
