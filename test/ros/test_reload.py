"""Edits and orders that are given on one computer, and reach a fleet on several."""

import contextlib
import csv
import subprocess

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rcl_interfaces.srv import SetParametersAtomically
from std_srvs.srv import Trigger
from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site
from support.regions import spread_of
from support.ros import Probe, node_process, python_process
from support.stand_in_base import Base

from benchmarks.rigs.random_rules import saved_anew
from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.partition.law import Outcome
from epc_coverage.results.folder import read_summary
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import codec, conversions, topics
from epc_coverage.ros.operator.calls import named_request
from epc_coverage.ros.operator.dispatch import Dispatch, clients_of
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.world.access import own_site

pytestmark = pytest.mark.slow

STAIRS = {"name": "stairs", "rect": [5, 0, 6, 2], "keepout": True}
WARD = {"name": "ward", "rect": [0, 0, 1.2, 2], "every": "10m"}
STARTS = (0.6, 0.6, 0), (2.5, 1.4, 0), (4, 0.6, 0)


class Fleet:
    """Three robots and a monitor. Each has a computer with its own copy of the files."""

    def __init__(self, folder, probe, stack):
        self.folder, self.probe, self.stack, self.processes = folder, probe, stack, {}
        robots = probe.site.scenario.robots
        self.bases = [
            Base(probe, robot.start_pose, period=0.1, name=robot.name) for robot in robots
        ]
        self.regions = [probe.listen(topics.REGION.of(robot.name)) for robot in robots]
        self.beacons, self.shown = probe.listen(topics.BEACONS), probe.listen(topics.FLEET_FIELD)
        for computer in ("monitor", *probe.site.scenario.names):
            copy_scenario(probe.site.scenario, folder / computer)

    def switch_on(self, computer):
        nodes = (
            [f"{computer}/{node}" for node in ROBOT_NODES]
            if computer != "monitor"
            else ["monitor_node"]
        )
        own = self.folder / computer
        kept = {"state_dir": own / "state", "launch_id": "first", "out": self.folder / "out"}
        self.processes[computer] = self.stack.enter_context(
            node_process(own / "scenario.yaml", *nodes, **kept)
        )

    def wait_for(self, condition):
        def has_died():
            return any(process.poll() is not None for process in self.processes.values())

        self.probe.spin_until(lambda: has_died() or condition(), seconds=240)
        assert not has_died()

    def epc(self, *words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with python_process("-m", "epc_coverage", *words, **pipes) as command:
            self.wait_for(lambda: command.poll() is not None)
            return command.returncode, command.stdout.read()

    def call(self, kind, name, request):
        client = self.probe.node.create_client(kind, name)
        self.wait_for(client.service_is_ready)
        reply = client.call_async(request)
        self.wait_for(reply.done)
        return reply.result()

    def obeys(self, service, robot):
        order = Dispatch(clients_of(self.probe.node, service, [robot]), 240)
        self.wait_for(lambda: order.advance() or order.done)
        return order.answers[0]

    def shares(self, site, count, floor=None):
        """The regions of the first robots, if they are of this site and tile its floor."""
        regions = self.regions[:count]
        if not all(heard and heard[-1].data[1] == site.fingerprint for heard in regions):
            return None
        outcomes = [
            Outcome.from_packet(codec.decode(heard[-1], site.fingerprint), site)
            for heard in regions
        ]
        owners = sum(outcome.region.on_map(site.grid.shape) for outcome in outcomes)
        tiles = np.array_equal(owners, site.floor if floor is None else floor)
        return outcomes if tiles and all(outcome.rounds for outcome in outcomes) else None

    def swept_cells(self):
        """Short of where the stairs will be."""
        if not self.shown:
            return 0
        info, lacks = self.shown[-1].info, np.array(self.shown[-1].data)
        x = info.origin.position.x + np.arange(lacks.size) % info.width * info.resolution
        return np.count_nonzero((lacks > 0) & (lacks < 50) & (x < 4.5))

    def state_of(self, robot):
        heard = (Beacon.from_packet(codec.decode_from_anybody(m)[0], 3) for m in self.beacons[-30:])
        return {beacon.robot: beacon.status.state for beacon in heard}.get(robot)


def test_an_edit_and_an_order_reach_three_robots_of_which_one_was_off(tmp_path):
    def edit(*zones):
        keys = {"robots": fleet_at(*STARTS), "planner": "bellman-ford", "zones": list(zones)}
        return make_site(tmp_path, floor_plan(6, 2, walls=[(3, 1.8, 3.4, 2)]), **keys)

    plain = edit()
    source = plain.scenario.source
    first_text = source.read_text()
    with Probe(plain) as probe, contextlib.ExitStack() as stack:
        fleet, plans = Fleet(tmp_path, probe, stack), probe.listen(topics.PLAN.of("tb1"))
        for computer in ("monitor", "tb1", "tb2"):
            fleet.switch_on(computer)
        fleet.wait_for(lambda: fleet.shares(plain, 2) and fleet.swept_cells() > 100)

        # A slip changes nothing, and keeps nobody from seeing the fleet or from stopping it.
        source.write_text("robots: [")
        assert fleet.epc("reload", source)[0] == 2
        status, said = fleet.epc("status", source, "--timeout", "2")
        assert (status, "by the scenario that the robots have" in said) == (0, True), said
        assert "tb1: paused" in fleet.epc("pause", source, "tb1")[1]
        # Nor does an edit that needs a new launch.
        source.write_text(first_text.replace("tb2", "renamed"))
        assert "tb2: paused" in fleet.epc("pause", source, "tb2")[1]
        status, said = fleet.epc("reload", source, "tb1")
        assert (status, "cannot change while the fleet runs" in said) == (2, True), said

        # New zones on a map that has been saved anew, while the third robot is off.
        zoned = saved_anew(edit(STAIRS, WARD), tmp_path, np.random.default_rng(0))
        swept, width = fleet.swept_cells(), fleet.shown[-1].info.width
        source.write_text(source.read_text().replace("map.yaml", "anew.yaml"))
        status, said = fleet.epc("reload", source, "--timeout", "6")
        assert status == 1
        assert "tb3 did not confirm 'reload'. A robot that is away gets it from the others" in said
        fleet.wait_for(lambda: fleet.shown[-1].info.width != width)
        fleet.wait_for(lambda: fleet.state_of(0) == fleet.state_of(1) == "paused")
        assert fleet.swept_cells() >= 0.9 * swept
        assert all(fleet.obeys("resume", robot).obeyed for robot in ("tb1", "tb2"))
        fleet.wait_for(lambda: fleet.shares(zoned, 2))
        closed = fleet.call(SetParametersAtomically, "/tb2/close", named_request(zone="ward"))
        assert closed.result.successful

        fleet.switch_on("tb3")
        left = own_site(zoned.with_closed(frozenset({"ward"})), 0).floor
        fleet.wait_for(lambda: fleet.shares(zoned, 3, left) and fleet.bases[0].pose.x > 1.3)
        assert fleet.epc("open", source, "ward")[0] == 0
        fleet.wait_for(lambda: fleet.shares(zoned, 3))
        # Its own file is as old as ever, and must not undo the edit.
        assert "nothing has changed" in fleet.obeys("reload", "tb3").text

        # An edit on the monitor's computer, by its service.
        own = tmp_path / "monitor" / "scenario.yaml"
        own.write_text(own.read_text() + "name: Renamed\n")
        reply = fleet.call(Trigger, "/epc/reload", Trigger.Request())
        assert reply.success, reply.message
        fleet.wait_for(lambda: fleet.shares(plain, 3))
        assert spread_of(plain, fleet.shares(plain, 3)) <= 0.02
        planned = len(plans)
        fleet.wait_for(lambda: any(len(conversions.from_path(plan)) for plan in plans[planned:]))
        fleet.wait_for(lambda: read_summary(tmp_path / "out").get("name") == "Renamed")

    assert len(list((tmp_path / "out" / "revisions").iterdir())) == 2
    assert succeed("report", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert (
        page.index("An edit added the zones")
        < page.index("closed ward")
        < page.index("opened ward")
    )
    with (tmp_path / "out" / "service.csv").open() as file:
        assert {row["zone"] for row in csv.DictReader(file)} >= {"ward", "(the whole floor)"}
