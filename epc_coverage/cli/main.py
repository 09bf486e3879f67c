"""The `epc` command."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

from epc_coverage import __version__
from epc_coverage.cli.tuning import tune_process
from epc_coverage.errors import EpcError, InputError

# Each is a module here. Importing them takes a second, in which Ctrl-C must work too.
_COMMANDS = (
    *("init", "check", "partition", "simulate", "size", "compare", "score", "report", "reproduce"),
    *("doctor", "status", "pause", "resume", "recall", "dirty", "forget"),
    *("close", "open", "clean", "reload", "serve", "systemd"),
)
_EXAMPLES = """examples:
  epc check my_map.yaml --plot understood.png
  epc check floor_plan.png --resolution 0.02
  epc simulate my_map.yaml --robots 4 --out result
  epc init my_map.yaml --robots 4 --out site.yaml
  epc simulate site.yaml --out result --ros
  epc serve site.yaml
"""


def main(argv: Sequence[object] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 1 anything else. Arguments may be paths and numbers."""
    # With arguments, it was called by another program, whose settings are not ours to change.
    if argv is None:
        tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name, or "m²", may not exist in the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    # So that `kill` cleans up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(None if argv is None else [str(word) for word in argv])
    except BrokenPipeError:
        # Whoever read the output has had enough, as `head` does.
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
        _flush_or_discard()


def _run(argv: list[str] | None) -> int:
    try:
        arguments = _parser().parse_args(argv)
        arguments.run(arguments)
    except BrokenPipeError:
        raise
    except (EpcError, OSError) as error:
        print(f"epc: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("epc: error: out of memory. Crop the map, or make it coarser.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("epc: interrupted; nothing was left half-written.", file=sys.stderr)
        return 1
    return 0


def _flush_or_discard() -> None:
    """Python would try a closed pipe again on its way out, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epc",
        description="Keeps a floor covered with a fleet of robots.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"epc_coverage {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"{__package__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
