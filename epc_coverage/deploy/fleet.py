"""What fleet.launch.py starts: each chosen robot's stack, and the station.

The station is what a fleet has one of: the monitor, the viewers' map and any simulator.
"""

from __future__ import annotations

import uuid
from collections import ChainMap
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

from epc_coverage.deploy import arguments, console, gazebo, lockstep, nav2
from epc_coverage.deploy.arguments import Argument
from epc_coverage.deploy.lockstep import MONITOR, ROBOT_NODES
from epc_coverage.deploy.parameters import Config
from epc_coverage.deploy.plan import LaunchPlan, Node, our_nodes
from epc_coverage.deploy.rviz import fleet_view
from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording.live_folder import REAL, SIMULATED, earlier_summary
from epc_coverage.scenario import values
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

_NO_ROBOTS = "none"
_HIGHEST_DOMAIN = 232

ARGUMENTS = {
    "scenario": arguments.SCENARIO,
    "backend": Argument(
        values.one_of("real", "attach", "gazebo", "sim"),
        None,
        "real starts Nav2 for real robots, attach runs beside their own; gazebo and sim simulate.",
    ),
    "only": Argument(values.text, "", "The robots to start, like tb1,tb2, or none. Default: all."),
    "station": Argument(
        values.boolean,
        "",
        "Start the monitor, /map and any simulator. Default: true, unless `only` names real "
        "robots and neither `rviz` nor `out` is given.",
    ),
    "rviz": Argument(values.boolean, "false", "Open RViz."),
    "out": Argument(arguments.new_folder, "", "A folder to record the fleet in."),
    "controller": Argument(
        values.one_of("nav2", "builtin"), "", "nav2 or builtin. Default: nav2, except in sim."
    ),
    "config": arguments.CONFIG,
    "state_dir": Argument(
        arguments.path, "~/.ros/epc", "Where real robots keep their checkpoints."
    ),
    "seed": Argument(values.whole_number(0, 2**32 - 1), "0", "Places simulated robots."),
    "speedup": Argument(
        values.not_negative,
        "1",
        "How many times faster than real time sim may run; 0 for no limit.",
    ),
    "domain": Argument(
        values.whole_number(0, _HIGHEST_DOMAIN), "49", "The simulation's own ROS domain id."
    ),
    "gui": Argument(values.boolean, "false", "Open Gazebo's window."),
    "single_process": Argument(
        values.boolean, "false", "Run each robot's four nodes in one process, which is lighter."
    ),
    "use_sim_time": Argument(values.boolean, "false", "Attach to robots of your own simulator."),
    **console.ARGUMENTS,
}
_ONLY_FOR = {
    "config": ("real", "gazebo"),
    "state_dir": ("real", "attach"),
    "use_sim_time": ("attach", "gazebo", "sim"),
    "seed": ("gazebo", "sim"),
    "speedup": ("sim",),
    "domain": ("gazebo", "sim"),
    "gui": ("gazebo",),
}


def plan_fleet(given: Mapping[str, str], share: Path, folder: Path) -> LaunchPlan:
    """`share` holds config/ and rviz/, and `folder` will hold the generated files."""
    options = _read_options(given)
    site = build_site(arguments.load_scenario(options.scenario))
    robots = _chosen_robots(options.only, site.scenario)
    simulated = options.backend in ("gazebo", "sim")
    options.use_sim_time |= simulated
    if options.station is None:
        on_a_robot = options.only and robots and not simulated
        options.station = bool(not on_a_robot or options.rviz or options.out)
    plan = LaunchPlan(
        folder, domain=options.domain if simulated else None, warnings=[*site.warnings]
    )
    plan.warnings += arguments.near_misses(ARGUMENTS, given)
    if options.out and options.out.exists():
        # Or the monitor would end at once, and leave the robots without RViz.
        earlier_summary(options.out, site, SIMULATED if options.use_sim_time else REAL)
    if simulated:
        site = site.with_starts(options.seed)
    if options.backend == "sim":
        _add_lockstep_fleet(plan, options, site.scenario, robots)
    else:
        _add_live_fleet(plan, options, site, robots, Config(share / "config", options.config))
    if options.rviz:
        view = plan.add_file(
            "fleet.rviz",
            fleet_view(share / "rviz" / "fleet.rviz", site, options.backend == "attach"),
        )
        plan.programs.append(
            Node(
                "rviz2",
                "rviz2",
                parameters={"use_sim_time": options.use_sim_time},
                arguments=("-d", str(view)),
                # Closing a window must not stop real robots.
                on_exit="shutdown" if simulated else "nothing",
            )
        )
    if options.console:
        state = plan.folder if options.use_sim_time else options.state_dir
        plan.programs.append(console.console_process(options, state / "console"))
    if not plan.programs:
        raise InputError("only:=", "", "leaves nothing to start", "Name a robot or add rviz:=true.")
    if options.backend == "gazebo":
        gazebo.let_all_find_each_other(plan, options.domain)
    return plan


def _read_options(given: Mapping[str, str]) -> SimpleNamespace:
    options = arguments.read_arguments(ARGUMENTS, given)
    # robot.launch.py's argument. Every computer would start the whole fleet.
    if (slips := given.keys() & {"robot", "robots"}) and not options.only:
        raise InputError(f"{min(slips)}:=", "", "is not an argument of this launch", "Use only:=.")
    for name, backends in _ONLY_FOR.items():
        argument = ARGUMENTS[name]
        default = argument.check(argument.default) if argument.default else None
        if options.backend not in backends and getattr(options, name) != default:
            on_robots = " Real robots use ROS_DOMAIN_ID." if name == "domain" else ""
            problem = f"is only for backend {' or '.join(backends)}"
            raise InputError(f"{name}:=", "", problem, f"Leave it out.{on_robots}")
    for name in sorted(console.ARGUMENTS.keys() - {"console"}):
        if getattr(options, name) is not None and not options.console:
            raise InputError(f"{name}:=", "", "is for the console", "Add console:=true.")
    if options.backend == "sim" and options.controller == "nav2":
        raise InputError("controller:=", "", "sim has no Nav2", "Use backend:=gazebo, or builtin.")
    if options.out and options.station is False:
        raise InputError("out:=", "", "is recorded by the station", "Leave out station:=false.")
    return options


def _chosen_robots(only: str | None, scenario: Scenario) -> list[RobotSpec]:
    if only is None:
        return list(scenario.robots)
    if only == _NO_ROBOTS and only not in scenario.names:
        return []
    names = dict.fromkeys(name.strip() for name in only.strip(", ").split(","))
    return [arguments.robot_called(name, scenario, "only") for name in names]


def _add_lockstep_fleet(
    plan: LaunchPlan, options: SimpleNamespace, scenario: Scenario, robots: Sequence[RobotSpec]
) -> None:
    source, seed, names = options.scenario, options.seed, [robot.name for robot in robots]
    if options.station:
        # A recording without end is a live one, which the clock does not wait for.
        recording = {"out": str(options.out), "lockstep": False} if options.out else None
        plan.programs.append(lockstep.monitor(source, seed, recording))
        plan.programs.append(lockstep.simulator(source, seed, options.speedup, False))
        if missing := ",".join(name for name in scenario.names if name not in names):
            plan.warnings.append(
                f"The clock waits for every robot. Start the rest with only:={missing} "
                "station:=false."
            )
    plan.programs += lockstep.robots(source, names, seed, scenario.conditions.is_ideal)


def _add_live_fleet(
    plan: LaunchPlan,
    options: SimpleNamespace,
    site: Site,
    robots: Sequence[RobotSpec],
    config: Config,
) -> None:
    """Real robots, or Gazebo's: the same stack."""
    simulated, attached = options.backend == "gazebo", options.backend == "attach"
    shared = {
        "scenario": str(options.scenario),
        "use_sim_time": options.use_sim_time,
        # A simulated floor begins anew with each launch.
        "state_dir": str(plan.folder / "state" if options.use_sim_time else options.state_dir),
        "launch_id": uuid.uuid4().hex,
    }
    if options.station:
        recording = {"out": str(options.out), "seed": options.seed} if options.out else {}
        recording |= {"publish_map": True} if attached else {}
        plan.programs.append(our_nodes(MONITOR, [MONITOR], shared | recording))
    if not attached:
        map_file, amcl_map_file = nav2.add_map_files(plan, site.scenario)
        if options.station:
            nav2.add_viewers_map(plan, map_file, simulated)
        if options.station and simulated:
            gazebo.add_simulator(plan, site, options.gui, shared)
    for robot in robots:
        if not simulated:
            _check_dock(plan, robot, site.scenario)
        if not attached:
            nav2.add_robots_servers(
                plan,
                robot,
                site.scenario,
                config,
                amcl_map_file,
                controller=options.controller != "builtin",
                sim_time=simulated,
            )
        _add_robots_nodes(plan, options, robot, shared | ({"attach": True} if attached else {}))


def _check_dock(plan: LaunchPlan, robot: RobotSpec, scenario: Scenario) -> None:
    """For what a simulation does not need."""
    if robot.docking == "nav2" and any(len(d.pose) < len(Pose._fields) for d in robot.docks):
        problem = f"of {robot.name} has no yaw, which Nav2's docking server needs"
        raise InputError(scenario.source, "dock", problem, "Write it like [0.2, 1.0, 3.14].")
    if scenario.autostart and not robot.docks:
        plan.warnings.append(
            f"{robot.name} has no dock, so it waits for `epc resume` all the same."
        )


def _add_robots_nodes(
    plan: LaunchPlan, options: SimpleNamespace, robot: RobotSpec, shared: Mapping[str, object]
) -> None:
    simulated = options.backend == "gazebo"
    # Kobuki takes no stamped velocities, so such a base is another.
    lacks_kobuki = robot.docking == "kobuki" and robot.takes_stamped
    settings: dict[str, dict[str, object]] = {
        "follower_node": {
            "controller": options.controller or "nav2",
            "relay_nav2": options.backend != "attach",
            "odom_paths": True,
            "start_paused": not simulated,
            "require_scan": True,
            "stamped_cmd_vel": robot.takes_stamped,
            "docking": "builtin" if simulated or lacks_kobuki else robot.docking,
        },
        "coverage_map_node": {"place_starts": True, "seed": options.seed} if simulated else {},
    }
    # A process each is safer: a long plan cannot delay a command, nor a crash lose the field.
    groups: dict[str, Sequence[str]] = {robot.name: ROBOT_NODES}
    if not options.single_process:
        groups = {f"{robot.name}.{node}": (node,) for node in ROBOT_NODES}
    for label, nodes in groups.items():
        parameters = dict(ChainMap(*(settings.get(node, {}) for node in nodes), dict(shared)))
        plan.programs.append(our_nodes(label, [f"{robot.name}/{n}" for n in nodes], parameters))
