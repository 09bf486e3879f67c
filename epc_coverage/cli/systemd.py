"""Write systemd units that start a robot or the station on boot."""

from __future__ import annotations

import argparse
import contextlib
import hashlib
import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from epc_coverage.cli.output import warn
from epc_coverage.errors import InputError
from epc_coverage.results.folder import output_file

_INSTALLED = Path("/etc/systemd/system")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the fleet's scenario")
    further = parser.add_argument(
        "launch", metavar="NAME:=VALUE", nargs="+", default=[], help="launch arguments, if any"
    )
    # With nargs="*", argparse would take none at once, and refuse those after the flags.
    further.required = False
    computer = parser.add_mutually_exclusive_group(required=True)
    computer.add_argument("--robot", metavar="NAME", help="this computer is that robot's")
    computer.add_argument("--station", action="store_true", help="this computer is the station")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="where to write")
    parser.add_argument("--user", metavar="NAME", help="who runs the units (default: you)")
    parser.add_argument(
        "--setup", metavar="FILE", type=Path, help="a setup.bash (default: the sourced one)"
    )
    parser.add_argument(
        "--interface", metavar="NAME", help="wait for an address on this one (default: on any)"
    )


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.deploy.host import find_host
    from epc_coverage.deploy.systemd import plan_units

    given = _launch_arguments(arguments.launch)
    host = find_host(os.environ, arguments.user, arguments.setup, arguments.interface)
    units = plan_units(arguments.scenario, arguments.robot, given, host)
    files = {arguments.out.absolute() / name: text for name, text in units.texts.items()}
    _write(files)
    warn(units.warnings)
    for path in files:
        print(f"Wrote {path}.")
    print(f"User: {host.user}\nWorkspace: {host.setup}")
    print(f"Variables: {', '.join(host.variables) or 'none of ROS or DDS is set'}")
    print("To install the units, and start them now and on every boot:")
    commands = [
        # Or a logout would delete the shared memory through which that user's nodes talk.
        ["loginctl", "enable-linger", host.user],
        ["systemctl", "daemon-reload"],
        ["systemctl", "enable", *units.texts],
        ["systemctl", "restart", *units.texts],
    ]
    if arguments.out.resolve() != _INSTALLED:
        commands.insert(0, ["cp", *map(str, files), f"{_INSTALLED}/"])
    for words in commands:
        print(f"  sudo {shlex.join(words)}")


def _launch_arguments(words: Sequence[str]) -> dict[str, str]:
    given = {}
    for word in words:
        name, _, text = word.partition(":=")
        if not (name and text):
            cure = "Write NAME:=VALUE, like out:=records."
            raise InputError(repr(word), "", "is not a launch argument", cure)
        given[name] = text
    return given


def _write(files: Mapping[Path, str]) -> None:
    """None is moved in until all are written."""
    with contextlib.ExitStack() as stack:
        for path, text in files.items():
            if os.path.lexists(path) and not _is_ours(path):
                problem = "was not written by epc systemd, or has been edited since"
                raise InputError(path, "--out", problem, "Move it away, or name another folder.")
            body = text.encode()
            stack.enter_context(output_file(path, "--out")).write_bytes(_signature(body) + body)


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not (path.is_file() and os.access(path, os.R_OK)):
        return False
    first, newline, body = path.read_bytes().partition(b"\n")
    return first + newline == _signature(body)


def _signature(body: bytes) -> bytes:
    digest = hashlib.sha256(body).hexdigest()[:12]
    return f"# Written by epc systemd, which replaces it only while unedited ({digest}).\n".encode()
