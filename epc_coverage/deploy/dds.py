"""The Fast DDS profile of real robots, with which a lost peer never blocks a publisher."""

from __future__ import annotations

import socket
from collections.abc import Mapping
from pathlib import Path

import jinja2

from epc_coverage.deploy.plan import LaunchPlan
from epc_coverage.errors import InputError

# Fast DDS 2 reads the first, and Fast DDS 3 the second.
PROFILE_VARIABLES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
# With any of these, or such a file in the working folder, the user has chosen the transports.
_OWN_SETTINGS = (*PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS", "ROS2_EASY_MODE")
_OWN_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
_RANGE, _PEERS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS"


def add_profile(plan: LaunchPlan, environment: Mapping[str, str], middleware: str) -> None:
    """`environment` is the user's, and `middleware` is a name like rmw_fastrtps_cpp."""
    if "fastrtps" not in middleware or _has_own_profile(environment) or _stays_home(environment):
        return
    peers = []
    if environment.get(_RANGE) == "LOCALHOST":
        # For this range, rmw_fastrtps adds a blocking transport to any profile's. So the profile
        # spells the range out instead: no multicast, and only this computer and the peers.
        peers = list(dict.fromkeys(["127.0.0.1", *map(_address_of, _peers(environment))]))
        plan.variables |= {_RANGE: "SYSTEM_DEFAULT", _PEERS: ""}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), trim_blocks=True, lstrip_blocks=True
    )
    use_profile(plan, templates.get_template("fastdds.xml.j2").render(peers=peers))


def use_profile(plan: LaunchPlan, text: str) -> None:
    plan.variables |= dict.fromkeys(PROFILE_VARIABLES, str(plan.add_file("dds.xml", text)))


def _has_own_profile(environment: Mapping[str, str]) -> bool:
    return any(map(environment.get, _OWN_SETTINGS)) or any(Path(f).exists() for f in _OWN_FILES)


def _stays_home(environment: Mapping[str, str]) -> bool:
    """Then no peer can be lost, and a transport of ours would be a way out."""
    reach = environment.get(_RANGE) or "SUBNET"
    if environment.get("ROS_LOCALHOST_ONLY") == "1":
        return True
    # ROS takes a range that it does not know for LOCALHOST.
    return reach not in ("SUBNET", "SYSTEM_DEFAULT") and not (
        reach == "LOCALHOST" and _peers(environment)
    )


def _peers(environment: Mapping[str, str]) -> list[str]:
    return environment.get(_PEERS, "").replace(";", " ").split()


def _address_of(peer: str) -> str:
    """Over a name that it cannot find, Fast DDS would drop the whole profile."""
    try:
        return socket.gethostbyname(peer)
    except (OSError, UnicodeError):
        cure = "List IPv4 addresses, separated by ;."
        raise InputError(_PEERS, "", f"no computer is called {peer!r}", cure) from None
