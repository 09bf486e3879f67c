"""A launch as plain values: the programs to start, and the files to write first."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

# What follows when a program ends: it is started again, the launch ends, or nothing.
OnExit = Literal["respawn", "shutdown", "nothing"]
# The exit status of one of our nodes that would only fail again.
BAD_INPUT = 2


@dataclass(frozen=True)
class Process:
    """A process that a launch starts by its command line."""

    words: tuple[str, ...]
    label: str
    on_exit: OnExit = "respawn"

    def respawns_after(self, status: int) -> bool:
        return self.on_exit == "respawn" and status != BAD_INPUT


@dataclass(frozen=True)
class Node:
    """A node of another ROS package."""

    package: str
    executable: str
    namespace: str = ""
    # Empty for the node's own. Renaming controller_server would rename its costmap too.
    name: str = ""
    parameter_file: Path | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    remappings: tuple[tuple[str, str], ...] = ()
    arguments: tuple[str, ...] = ()
    on_exit: OnExit = "respawn"
    # When one of a namespace's group ends, the others are ended too, so all restart together.
    group: str = ""

    @property
    def label(self) -> str:
        return ".".join(filter(None, (self.namespace, self.name or self.executable)))


@dataclass(frozen=True)
class BringUp:
    """A group that is restarted if its lifecycle manager does not make it active."""

    namespace: str
    group: str
    # The manager's full name.
    manager: str
    # Time counts only while this topic is heard. Empty for servers that need no base.
    odometry: str = ""
    patience_s: float = 60.0


@dataclass
class LaunchPlan:
    """Everything that one launch starts and writes."""

    # Where `files` go.
    folder: Path
    programs: list[Process | Node] = field(default_factory=list)
    bring_ups: list[BringUp] = field(default_factory=list)
    files: dict[Path, str] = field(default_factory=dict)
    # The ROS domain of a simulation, which stays on this host. None for the user's own network.
    domain: int | None = None
    variables: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add_file(self, name: str, text: str) -> Path:
        self.files[self.folder / name] = text
        return self.folder / name

    def add_yaml(self, name: str, document: Any) -> Path:
        return self.add_file(name, as_yaml(document, indent=2) + "\n")

    def write_files(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        for path, text in self.files.items():
            path.write_text(text, encoding="utf-8")


def as_yaml(value: Any, indent: int | None = None) -> str:
    """As JSON, which is YAML in which any path or name stays text."""
    return json.dumps(value, ensure_ascii=False, indent=indent)


def our_nodes(
    label: str, nodes: Sequence[str], parameters: Mapping[str, object], on_exit: OnExit = "respawn"
) -> Process:
    """One process that hosts nodes such as 'monitor_node' or 'tb1/planner_node'."""
    flags = [
        word for name, value in parameters.items() for word in ("-p", f"{name}:={as_yaml(value)}")
    ]
    host = (sys.executable, "-m", "epc_coverage.ros.main")
    return Process((*host, *nodes, "--ros-args", *flags, "--"), label, on_exit)
