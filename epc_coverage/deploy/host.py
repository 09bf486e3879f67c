"""What a service must be told about this computer, since it gets nothing from a login shell."""

from __future__ import annotations

import os
import pwd
import site
import socket
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from epc_coverage.deploy.parameters import NAV2_FILE
from epc_coverage.errors import UNPRINTABLE, InputError
from epc_coverage.scenario import values

_CARRIED = (
    *("ROS_", "RMW_", "RCUTILS_", "FASTRTPS_", "FASTDDS_", "CYCLONEDDS_", "ZENOH_"),
    "SKIP_DEFAULT_XML",
)
# These describe the installation, and would be wrong after an upgrade.
_SET_BY_SETUP = ("ROS_DISTRO", "ROS_VERSION", "ROS_PYTHON_VERSION", "ROS_PACKAGE_PATH")
_PATH_ENDINGS = ("_FILE", "_DIR", "_HOME", "_KEYSTORE")
_SHARE = Path("share", "epc_coverage")


@dataclass(frozen=True)
class Host:
    """Who runs the units, and in which surroundings."""

    user: str
    # The workspace's setup.bash, and the package's folder that holds config/.
    setup: Path
    share: Path
    variables: Mapping[str, str]
    # The one whose address to wait for; None for any.
    interface: str | None


def find_host(
    environment: Mapping[str, str], user: str | None, setup: Path | None, interface: str | None
) -> Host:
    """What is None is taken from the present user's shell."""
    setup = setup.absolute() if setup else _sourced_setup(environment)
    one_line_only(str(setup), "--setup")
    if not setup.is_file() or setup.suffix == ".zsh":
        cure = "Name your workspace's install/setup.bash."
        raise InputError(setup, "--setup", "is not a file that bash can source", cure)
    if interface is not None:
        names = [name for _, name in socket.if_nameindex()]
        if interface not in names:
            problem = f"this computer has none called {interface!r}"
            raise InputError("--interface", "", problem, values.suggest(interface, names))
    return Host(_user(user), setup, _share(environment, setup), _variables(environment), interface)


def one_line_only(text: str, source: str) -> str:
    if UNPRINTABLE.search(text):
        problem = f"{text!r} cannot be written in a unit"
        raise InputError(source, "", problem, "Use UTF-8 without newlines or control characters.")
    return text


def _user(name: str | None) -> str:
    try:
        return (pwd.getpwuid(os.getuid()) if name is None else pwd.getpwnam(name)).pw_name
    except (KeyError, ValueError):
        problem = f"this computer has no user {os.getuid() if name is None else name!r}"
        raise InputError("--user", "", problem, "Name the one who runs the robot.") from None


def _prefixes(environment: Mapping[str, str], name: str) -> list[Path]:
    return [Path(entry).absolute() for entry in environment.get(name, "").split(":") if entry]


def _sourced_setup(environment: Mapping[str, str]) -> Path:
    """The first workspace is the last that was sourced, and its file sources those beneath."""
    # ROS's own prefix serves only if we are installed in it.
    ours = [
        each for each in _prefixes(environment, "AMENT_PREFIX_PATH") if (each / _SHARE).is_dir()
    ]
    for prefix in _prefixes(environment, "COLCON_PREFIX_PATH") + ours:
        if (prefix / "setup.bash").is_file():
            return prefix / "setup.bash"
    cure = "Source its install/setup.bash and run this without sudo, or name that file."
    raise InputError("--setup", "", "is not given, and no workspace is sourced", cure)


def _share(environment: Mapping[str, str], setup: Path) -> Path:
    """Preferably the one that the launch will use; else that of a clone, or of pip."""
    workspace = [setup.parent / "epc_coverage", setup.parent]
    installed = workspace + _prefixes(environment, "AMENT_PREFIX_PATH")
    by_pip = Path(sys.prefix) / _SHARE, Path(site.getuserbase()) / _SHARE
    for share in (*(prefix / _SHARE for prefix in installed), Path(__file__).parents[2], *by_pip):
        if (share / "config" / NAV2_FILE).is_file():
            return share
    cure = "Run colcon build, or name the workspace that has it."
    raise InputError(setup, "--setup", "is of a workspace without epc_coverage", cure)


def _variables(environment: Mapping[str, str]) -> dict[str, str]:
    carried = {}
    for name, text in sorted(environment.items()):
        is_name = name.isascii() and name.isidentifier()
        if is_name and name.startswith(_CARRIED) and name not in _SET_BY_SETUP:
            # A URI may be a file's name, or the settings themselves, too long for Path to test.
            names_file = name.endswith("_URI") and os.path.isfile(text)  # noqa: PTH113
            is_path = names_file or (name.endswith(_PATH_ENDINGS) and text[:1] not in ("", "~"))
            carried[name] = one_line_only(str(Path(text).absolute()) if is_path else text, name)
    return carried
