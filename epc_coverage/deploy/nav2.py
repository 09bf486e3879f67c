"""The Nav2 servers that a robot needs, with their lifecycle managers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from epc_coverage.deploy.parameters import NAV2_FILE, Config, facts_of
from epc_coverage.deploy.plan import BringUp, LaunchPlan, Node
from epc_coverage.deploy.processes import on_humble
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import Grid
from epc_coverage.scenario.map_file import OccupancyMap, read_map
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec

# Each robot has a transform tree of its own, with plain frame names.
_PRIVATE_TF = (("/tf", "tf"), ("/tf_static", "tf_static"))
# follower_node limits what the controller commands, and passes it on.
_RELAYED = "cmd_vel", "cmd_vel_nav"
_MAP_SERVER = Node("nav2_map_server", "map_server")
_AMCL = Node("nav2_amcl", "amcl", remappings=_PRIVATE_TF)
_CONTROLLER = Node("nav2_controller", "controller_server", remappings=(*_PRIVATE_TF, _RELAYED))


def amcl_origin(grid: Grid) -> tuple[float, float]:
    """AMCL takes a map's origin for the first cell's centre, and not for its corner."""
    x, y = grid.origin
    return x + grid.cell / 2, y + grid.cell / 2


def add_map_files(plan: LaunchPlan, scenario: Scenario) -> tuple[Path, Path]:
    """The map as we read it, and AMCL's copy."""
    occupancy = read_map(scenario.map)
    _warn_of_far_origin(plan, occupancy.grid)
    true = plan.add_yaml("map.yaml", server_settings(occupancy, occupancy.grid.origin))
    shifted = server_settings(occupancy, amcl_origin(occupancy.grid))
    return true, plan.add_yaml("amcl_map.yaml", shifted)


def server_settings(occupancy: OccupancyMap, origin: tuple[float, float]) -> dict[str, Any]:
    """The map server forgives neither a moved image nor a missing key."""
    return occupancy.settings | {
        "image": str(occupancy.image.absolute()),
        "origin": [*origin, 0.0],
        "negate": int(occupancy.settings["negate"]),
    }


def _warn_of_far_origin(plan: LaunchPlan, grid: Grid) -> None:
    """AMCL checks a pose's metres against the map's size in cells."""
    (rows, cols), (left, right, bottom, top) = grid.shape, grid.extent
    if max(-left, right) > cols or max(-bottom, top) > rows:
        plan.warnings.append(
            f"AMCL refuses a pose whose x is beyond ±{cols} m or whose y is beyond ±{rows} m, and "
            "this map reaches further. Move its origin, and the scenario's places, towards 0, 0."
        )


def add_viewers_map(plan: LaunchPlan, map_file: Path, sim_time: bool) -> None:
    """/map, for RViz. No robot reads it."""
    server = replace(_MAP_SERVER, parameters={"yaml_filename": str(map_file)})
    _add_managed(plan, "map", [server], "", sim_time)


def add_robots_servers(
    plan: LaunchPlan,
    robot: RobotSpec,
    scenario: Scenario,
    config: Config,
    map_file: Path,
    *,
    controller: bool,
    sim_time: bool,
) -> None:
    """With a map server of its own, so that it can start out of WiFi's reach."""
    if controller and robot.takes_stamped and on_humble():
        problem = f"is TwistStamped for {robot.name}, and Humble's controller sends only Twist"
        cure = "Write Twist, or add controller:=builtin."
        raise InputError(scenario.source, "velocity_type", problem, cure)
    document = config.filled(NAV2_FILE, facts_of(robot, scenario) | {"map": str(map_file)})
    file = plan.add_yaml(f"{robot.name}.{NAV2_FILE}", {robot.name: document})
    # Apart, so that a controller's crash does not cost the robot its pose.
    groups = {"localization": [_MAP_SERVER, _AMCL]}
    if controller:
        groups["navigation"] = [_CONTROLLER]
    for group, servers in groups.items():
        servers = [replace(server, parameter_file=file) for server in servers]
        _add_managed(plan, group, servers, robot.name, sim_time)


def _add_managed(
    plan: LaunchPlan, group: str, servers: Sequence[Node], namespace: str, sim_time: bool
) -> None:
    """A manager brings up only servers that are all new, and only once, so they restart as one.

    That makes bonds needless. Worse, one that is slow to form would end the bring-up for good.
    """
    names = [server.executable for server in servers]
    manager = Node(
        "nav2_lifecycle_manager",
        "lifecycle_manager",
        name=f"lifecycle_manager_{group}",
        parameters={"node_names": names, "autostart": True, "bond_timeout": 0.0},
    )
    clock = {"use_sim_time": sim_time}
    plan.programs += [
        replace(node, namespace=namespace, group=group, parameters={**node.parameters, **clock})
        for node in (*servers, manager)
    ]
    prefix = f"/{namespace}" if namespace else ""
    odometry = f"{prefix}/odom" if namespace else ""
    plan.bring_ups.append(BringUp(namespace, group, f"{prefix}/{manager.name}", odometry))
