"""Gazebo in the place of the robots' drivers."""

from __future__ import annotations

from collections.abc import Mapping

from epc_coverage.deploy.dds import use_profile
from epc_coverage.deploy.drivers import laser_transform
from epc_coverage.deploy.plan import LaunchPlan, Node, Process, our_nodes
from epc_coverage.deploy.processes import on_humble
from epc_coverage.errors import InputError
from epc_coverage.sim.gazebo import bridge_config, world_sdf
from epc_coverage.world.site import Site

# DDS gives each process on a host a slot, whose ports follow from the domain.
_FIRST_SLOT_PORT, _PORTS_PER_DOMAIN, _PORTS_PER_SLOT = 7410, 250, 2
# Confined to a host, Fast DDS calls on the first 32 slots, and by default it tries to take 100.
_SLOTS_CALLED, _SLOTS = 32, 100
# For `epc doctor`, `ros2 topic` and the like.
_SLOTS_FOR_TOOLS = 4

_PEER = "<locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>"
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="large_fleet" is_default_profile="true">
<rtps><builtin><initialPeersList>
{peers}
</initialPeersList></builtin></rtps>
</participant>
</profiles>
"""


def add_simulator(
    plan: LaunchPlan, site: Site, gui: bool, parameters: Mapping[str, object]
) -> None:
    """`site` has its starts, and `parameters` are those of all our nodes."""
    world = plan.add_file("world.sdf", world_sdf(site))
    bridge = plan.add_yaml("bridge.yaml", bridge_config(site))
    headless = () if gui else ("-s", "--headless-rendering")
    watchdogs = [f"{name}/watchdog_node" for name in site.scenario.names]
    plan.programs += [
        # A new world would put the robots back at their starts, unknown to AMCL.
        Process(("gz", "sim", "-r", *headless, str(world)), "gazebo", "shutdown"),
        Node("ros_gz_bridge", "parameter_bridge", parameters={"config_file": str(bridge)}),
        our_nodes("watchdogs", watchdogs, {**parameters, "require_heartbeat": True}),
        *map(laser_transform, site.scenario.robots),
    ]


def let_all_find_each_other(plan: LaunchPlan, domain: int) -> None:
    """Without this, two processes that both came after the 32nd would never meet."""
    if len(plan.programs) > _SLOTS - _SLOTS_FOR_TOOLS:
        raise InputError(
            "backend:=",
            "",
            f"this fleet needs {len(plan.programs)} processes in Gazebo, and DDS has room for "
            f"{_SLOTS - _SLOTS_FOR_TOOLS} on one host",
            "Use fewer robots, or backend:=sim.",
        )
    if on_humble():
        # It keeps multicast when it is confined, and a list of peers would replace that.
        return
    first = _FIRST_SLOT_PORT + _PORTS_PER_DOMAIN * domain
    ports = (first + _PORTS_PER_SLOT * index for index in range(_SLOTS_CALLED, _SLOTS))
    profile = _PROFILE.format(peers="\n".join(_PEER.format(port=port) for port in ports))
    use_profile(plan, profile)
