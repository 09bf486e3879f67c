"""Packages that only some robots, or some releases of ROS, have."""

from __future__ import annotations

import pkgutil
from typing import Any

from epc_coverage.errors import InputError


def optional_type(*names: str) -> Any:
    """The first that is installed, of names like 'nav2_msgs.msg:SpeedLimit'; or None."""
    for name in names:
        try:
            return pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
    return None


def required_type(name: str, node: str, parameter: str) -> Any:
    if found := optional_type(name):
        return found
    package = name.partition(".")[0]
    cure = f"Install ros-$ROS_DISTRO-{package.replace('_', '-')} and source ROS."
    raise InputError(node, parameter, f"needs the package {package}", cure)
