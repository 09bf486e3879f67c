"""Plans for a small site, and what their programs would be told."""

import json

from epc_coverage.deploy.drivers import plan_drivers
from epc_coverage.deploy.fleet import plan_fleet
from epc_coverage.deploy.plan import Node, Process
from support.floors import ROOT, floor_plan, write_scenario

ROBOTS = [
    {"name": "tb1", "start": [1, 1, 0]},
    {
        "name": "slow",
        "start": [3, 2, 0],
        "speed": 0.2,
        "turn_rate": 1,
        "radius": 0.2,
        "base_port": "/dev/a: #b ${name}",
        "lidar_port": "1e5",
        "lidar_mount": {"x": -0.1, "z": 0.25, "yaw": 0.5, "upside_down": True},
    },
]


def small_scenario(folder, robots=ROBOTS, **keys):
    return write_scenario(folder, floor_plan(4, 3), robots=robots, **keys)


def fleet(scenario, backend, **arguments):
    given = {"scenario": scenario, "backend": backend} | arguments
    return plan_fleet({k: str(v) for k, v in given.items()}, ROOT, scenario.parent / "generated")


def drivers(scenario, robot, **arguments):
    given = {"scenario": scenario, "robot": robot} | arguments
    return plan_drivers({k: str(v) for k, v in given.items()}, ROOT, scenario.parent / "generated")


def upstream_nodes(*plans):
    """By full name."""
    nodes = [program for plan in plans for program in plan.programs if isinstance(program, Node)]
    return {node.label.replace(".", "/"): node for node in nodes}


def our_nodes(plan):
    """Each one's full name and parameters."""
    found = []
    for program in plan.programs:
        if isinstance(program, Process) and "--ros-args" in program.words:
            words, end = program.words, program.words.index("--ros-args")
            settings = (word.split(":=", 1) for word in words[end:] if ":=" in word)
            parameters = {name: json.loads(value) for name, value in settings}
            found += [(name, parameters) for name in words[3:end]]
    return found


def node_names(plan):
    names = [name for name, _ in our_nodes(plan)]
    return names + [p.label.replace(".", "/") for p in plan.programs if isinstance(p, Node)]


def file_parameters(plan, node):
    """The block of its parameter file that is for this node."""
    blocks = json.loads(plan.files[node.parameter_file])[node.namespace]
    return blocks[node.name or node.executable]["ros__parameters"]
