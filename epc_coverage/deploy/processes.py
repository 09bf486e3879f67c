"""Keeps a simulation's DDS and Gazebo to this host. Needs no ROS."""

from __future__ import annotations

import contextlib
import os
import random
import socket
from collections.abc import Iterator, Mapping

from epc_coverage.errors import EpcError

# Each of these can point DDS or Gazebo at other hosts.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "CYCLONEDDS_URI",
    "GZ_RELAY",
)
# Labs tend to use the low ids, and those above 101 collide with Linux's ephemeral ports.
_PRIVATE_DOMAINS = range(50, 102)
# The last port of each domain's block, which DDS reaches only with 120 processes.
_FIRST_LOCK_PORT, _PORTS_PER_DOMAIN = 7649, 250


def on_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"


def confining_variables(domain: int) -> dict[str, str]:
    variables = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if on_humble():
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


def confined_environment(environment: Mapping[str, str], domain: int) -> dict[str, str]:
    kept = {name: value for name, value in environment.items() if name not in _WAYS_OUT}
    gazebo = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"epc{domain}"}
    return kept | confining_variables(domain) | gazebo | {"SKIP_DEFAULT_XML": "1"}


@contextlib.contextmanager
def in_environment(environment: Mapping[str, str]) -> Iterator[None]:
    """For this process, whose DDS reads its settings when a node starts."""
    before = dict(os.environ)
    try:
        os.environ.clear()
        os.environ.update(environment)
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """A domain id that is neither the user's own nor another simulation's."""
    for domain in random.sample(_PRIVATE_DOMAINS, len(_PRIVATE_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        with socket.socket() as lock:
            try:
                lock.bind(("127.0.0.1", _FIRST_LOCK_PORT + _PORTS_PER_DOMAIN * domain))
            except OSError:
                continue
            yield domain
            return
    raise EpcError("No private ROS domain is free. Is the loopback interface up?")
