"""Serve a console for the browser: draw the site, watch the fleet, and give it orders."""

from __future__ import annotations

import argparse
import itertools
import os
import socket
import sys
import tempfile
from pathlib import Path
from typing import Any

from epc_coverage.cli import inputs
from epc_coverage.cli.output import warn
from epc_coverage.deploy import arguments as checks
from epc_coverage.deploy.console import DEFAULT_HOST, DEFAULT_PORT, PORT, web_address
from epc_coverage.errors import InputError
from epc_coverage.scenario.model import Scenario

# The flags by which the workers load the site as this process does.
SITE_FLAGS = "resolution", "trim", "robots", "seed", "law", "planner", "conditions", "start"
_SIMULATION_FLAGS = "robots", "law", "planner", "conditions", "start", "speedup"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    add = parser.add_argument
    add("--live", action="store_true", help="join the running fleet, and simulate nothing")
    add("--port", metavar="P", default=DEFAULT_PORT, help=f"0 for any (default: {DEFAULT_PORT})")
    add("--host", metavar="H", default=DEFAULT_HOST, help="listen there (default: this computer)")
    add("--url", metavar="URL", help="the address at which a proxy offers the console")
    add("--webhook", metavar="URL", help="post each alert there")
    add("--state", metavar="DIR", help="keep the tokens and the alerts there, through restarts")
    add("--out", metavar="DIR", help="keep the console's recordings there")
    add("--recording", metavar="DIR", help="with --live, report on the monitor's recording there")
    add("--save", metavar="FILE", help="for a bare map, the new scenario (default: beside it)")
    add("--speedup", metavar="X", help="the simulation's speed at first (default: 1)")
    add("--seed", metavar="S", default="0", help="places robots without a start")
    inputs.add_robots_argument(parser)
    inputs.add_method_arguments(parser)
    inputs.add_conditions_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    import asyncio

    from yarl import URL

    from epc_coverage.console.watching.layout import site_layout
    from epc_coverage.console.web.server import Options, serve
    from epc_coverage.console.web.tokens import open_tokens

    _check_combination(arguments)
    port, state = (
        inputs.flag(arguments, "port", PORT),
        inputs.flag(arguments, "state", checks.new_folder),
    )
    url, webhook = (inputs.flag(arguments, name, web_address) for name in ("url", "webhook"))
    site = (inputs.load_unplaced_site if arguments.live else inputs.load_site)(arguments)
    settings, layout = _settings(arguments, site.scenario), site_layout(site)
    del site
    with tempfile.TemporaryDirectory(prefix="epc-") as scratch:
        options = Options(
            arguments.host or DEFAULT_HOST,
            port,
            URL(url) if url else None,
            tokens := open_tokens(state),
            state,
            webhook,
            [sys.executable, "-m", f"{__package__}.serve_worker"],
            settings | {"scratch": scratch},
            layout,
        )
        asyncio.run(serve(options, lambda found: _announce(options.host, found, url, *tokens)))


def _check_combination(arguments: argparse.Namespace) -> None:
    for name in _SIMULATION_FLAGS if arguments.live else ():
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name}", "", "is for a simulation", "Leave out this or --live.")
    if arguments.recording and (arguments.out or not arguments.live):
        problem = "takes the place of --out, on a live fleet"
        raise InputError("--recording", "", problem, "Add --live, and leave out --out.")
    if arguments.live:
        inputs.require_ros("--live")


def _settings(arguments: argparse.Namespace, scenario: Scenario) -> dict[str, Any]:
    from epc_coverage.console.web.fleet_routes import SPEED

    speed, is_bare = inputs.flag(arguments, "speedup", SPEED), scenario.map == scenario.source
    if arguments.save and not is_bare:
        problem = "is for a bare map, since a scenario is saved in its own file"
        raise InputError("--save", "", problem, "Leave it out, or serve a copy.")
    if arguments.trim is not None and not is_bare:
        problem = "is for a bare map here, since the console works on the scenario's file"
        raise InputError("--trim", "", problem, "Write 'trim:' in that file.")
    out = inputs.flag(arguments, "out", checks.new_folder)
    recording = inputs.flag(arguments, "recording", checks.path)
    return {name: getattr(arguments, name) for name in SITE_FLAGS} | {
        "live": arguments.live,
        "speed": 1.0 if speed is None else speed,
        "bare_map": str(arguments.input) if is_bare else None,
        "file": str(_new_file(arguments) if is_bare else arguments.input),
        "out": out and str(out),
        "recording": recording and str(recording),
    }


def _new_file(arguments: argparse.Namespace) -> Path:
    if chosen := inputs.flag(arguments, "save", checks.path):
        if os.path.lexists(chosen):
            raise InputError(chosen, "--save", "exists already", "Serve it, or name a new file.")
        if not chosen.parent.is_dir():
            raise InputError(chosen, "--save", "is in no folder that exists", "Check the path.")
        return Path(chosen)
    bare: Path = arguments.input
    first = bare.with_name(f"{bare.stem}_site.yaml")
    names = itertools.chain(
        [first], (first.with_stem(f"{first.stem}{n}") for n in itertools.count(2))
    )
    free = next(name for name in names if not os.path.lexists(name))
    if free != first:
        warn([f"{first} exists, so this begins a new site, {free.name}. Serve that one to go on."])
    return free


def _announce(host: str, port: int, url: str | None, operator: str, viewer: str) -> None:
    from epc_coverage.console.web.guard import is_loopback

    if not (is_loopback(host) or url):
        warn(["Other computers can reach the console, without TLS: see docs/console-security.md."])
    name = (
        socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    )
    address = (url or f"http://{name}:{port}").rstrip("/")
    print("Open this address to operate the fleet. Ctrl-C stops the console.", file=sys.stderr)
    print(f"{address}/?token={operator}", flush=True)
    print(f"This one can only look:\n{address}/?token={viewer}", file=sys.stderr, flush=True)
