"""Which processes make up a simulated fleet, and how they are kept to this host. Needs no ROS."""

from __future__ import annotations

import contextlib
import os
import random
import socket
from collections.abc import Iterator, Mapping, Sequence

from epc_coverage.errors import EpcError

ROBOT_NODES = ("partition_node", "coverage_map_node", "planner_node", "follower_node")
# How the recording monitor tells its parent the simulated time.
PROGRESS_PREFIX = "recorded "
# On loopback, Fast DDS looks for only 32 processes.
_MOST_ROBOT_PROCESSES = 24
# Each of these can point DDS at other hosts.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "CYCLONEDDS_URI",
)
# Labs tend to use the low ids, and those above 101 collide with Linux's ephemeral ports.
_PRIVATE_DOMAINS = range(50, 102)
# The last port of each domain's block, which DDS reaches only with 120 processes.
_FIRST_LOCK_PORT, _PORTS_PER_DOMAIN = 7649, 250


def fleet_processes(robots: Sequence[str]) -> dict[str, list[str]]:
    """Per process, the nodes that it hosts. A robot's nodes share one."""
    groups = [robots[first::_MOST_ROBOT_PROCESSES] for first in range(_MOST_ROBOT_PROCESSES)]
    return {
        "/monitor_node": ["monitor_node"],
        "/sim_node": ["sim_node"],
        **{
            ", ".join(group): [f"{robot}/{node}" for robot in group for node in ROBOT_NODES]
            for group in groups
            if group
        },
    }


def confining_variables(domain: int) -> dict[str, str]:
    variables = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


def confined_environment(environment: Mapping[str, str], domain: int) -> dict[str, str]:
    kept = {name: value for name, value in environment.items() if name not in _WAYS_OUT}
    return kept | confining_variables(domain) | {"SKIP_DEFAULT_XML": "1"}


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
