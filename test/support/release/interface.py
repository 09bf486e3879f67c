"""Describes the public interface from outside, as sets of lines that a later release must keep."""

import contextlib
import inspect
import json
import re
import shutil

from support.cli import METHOD, epc, succeed
from support.floors import ROOT

from epc_coverage import api

RELEASED = ROOT / "test" / "release" / "0.1.0"
ROBOT_NODES = [f"tb1/{name}_node" for name in ("partition", "coverage_map", "planner", "follower")]


def released(part):
    return set(json.loads((RELEASED / "interface.json").read_text())[part])


def copy_of(folder, name):
    return shutil.copytree(RELEASED / name, folder / name)


def commands():
    for name in re.findall(r"^    (\w+)", succeed("--help").out, re.MULTILINE):
        yield name
        for flag in re.findall(r"^  (--[\w-]+)", succeed(name, "-h").out, re.MULTILINE):
            yield f"{name} {flag}"


def python():
    for name in api.__all__:
        yield name
        thing = getattr(api, name)
        if name in ("Outcome", "Pose", "Robot", "Router", "field_window"):
            for place, parameter in enumerate(inspect.signature(thing).parameters):
                yield f"{name} argument {place}: {parameter}"


def key_paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from key_paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(inner, f"{path}[]")


def outputs(folder):
    """Every file, JSON key and CSV column of the commands that need no ROS."""
    scenario, run = copy_of(folder, "site") / "faults.yaml", ("--duration", 30)
    for command, flags in {
        "partition": METHOD,
        "simulate": (*run, *METHOD),
        "compare": (*run, "--laws", "voronoi", "--planners", "bellman-ford", "--seeds", 1),
    }.items():
        succeed(command, scenario, "--out", folder / command, *flags)
        for file in (folder / command).iterdir():
            yield (name := f"{command}/{file.name}")
            if file.suffix == ".json":
                yield from key_paths(json.loads(file.read_text()), name)
            elif file.suffix == ".csv":
                columns = file.read_text().partition("\n")[0].split(",")
                yield from (f"{name} column {n}: {column}" for n, column in enumerate(columns))
    for command, arguments in {
        "check": (scenario,),
        "score": (scenario, folder / "simulate"),
        "report": (folder / "simulate",),
        "size": (scenario.with_name("live.yaml"), "--max-error", 0.9, *run, *METHOD),
    }.items():
        yield from key_paths(json.loads(succeed(command, *arguments, "--json").out), command)


def live_outputs():
    for command in ("status", "doctor"):
        said = epc(command, RELEASED / "site" / "live.yaml", "--json", "--timeout", 0.2)
        yield from key_paths(json.loads(said.out), command)


@contextlib.contextmanager
def running_nodes(probe, in_lockstep):
    from support.ros import node_process

    last = "sim_node" if in_lockstep else "tb1/watchdog_node"
    nodes = *ROBOT_NODES, "monitor_node", last
    settings = {"lockstep": in_lockstep, "use_sim_time": in_lockstep}
    with node_process(probe.site.scenario.source, *nodes, **settings):
        yield nodes


def graph(probe, nodes):
    """What the nodes publish, subscribe to and serve, as far as it has been discovered."""
    ours, node = set(nodes), probe.node
    for topic, _ in node.get_topic_names_and_types():
        for verb, endpoints in (
            ("publishes", node.get_publishers_info_by_topic(topic)),
            ("subscribes to", node.get_subscriptions_info_by_topic(topic)),
        ):
            for end in endpoints:
                name, qos = f"{end.node_namespace}/{end.node_name}".lstrip("/"), end.qos_profile
                if name in ours and topic not in ("/rosout", "/parameter_events"):
                    quality = f"{qos.reliability.name} {qos.durability.name}"
                    yield f"{name} {verb} {topic}: {end.topic_type} {quality}"
    for name, namespace in node.get_node_names_and_namespaces():
        if (full := f"{namespace}/{name}".lstrip("/")) in ours:
            for service, (kind,) in node.get_service_names_and_types_by_node(name, namespace):
                if not service.startswith(f"/{full}/"):
                    yield f"{full} serves {service}: {kind}"


def parameters(probe, nodes):
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    def call(kind, service, **fields):
        client, replies = probe.node.create_client(kind, service), []
        # A server that has not yet discovered its client loses the reply.
        timer = probe.node.create_timer(
            0.1, lambda: replies.append(client.call_async(kind.Request(**fields)))
        )
        probe.spin_until(lambda: any(reply.done() for reply in replies))
        probe.node.destroy_timer(timer)
        return next(reply.result() for reply in replies if reply.done())

    for node in nodes:
        names = call(ListParameters, f"/{node}/list_parameters").result.names
        names = sorted(set(names) - {"scenario", "start_type_description_service"})
        values = call(GetParameters, f"/{node}/get_parameters", names=names).values
        for name, value in zip(names, values, strict=True):
            yield f"{node} has {name} = {parameter_value_to_python(value)!r}"
