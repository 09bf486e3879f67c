"""Zones that change while the fleet runs."""

import subprocess

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_srvs.srv import Trigger
from support.floors import fleet_at, floor_plan, make_site
from support.regions import spread_of
from support.ros import Probe, node_process, python_process
from support.stand_in_base import Base

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.partition.law import Outcome
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import codec, conversions, topics
from epc_coverage.ros.operator.dispatch import Dispatch, clients_of

pytestmark = pytest.mark.slow

STAIRS = {"name": "stairs", "polygon": [[4, 0], [5, 0], [5, 2], [4, 2]], "keepout": True}
WARD = {"name": "ward", "polygon": [[0, 0], [1.5, 0], [1.5, 2], [0, 2]], "every": "30s"}


def test_a_fleet_takes_new_zones_as_it_works_and_keeps_the_old_after_a_bad_edit(tmp_path):
    def edit(*zones):
        keys = {"robots": fleet_at((0.6, 0.6, 0), (3, 1.4, 0)), "planner": "bellman-ford"}
        return make_site(tmp_path, floor_plan(5, 2), zones=list(zones), **keys)

    plain = edit()
    source, names = plain.scenario.source, plain.scenario.names
    nodes = ["monitor_node", *(f"{name}/{node}" for name in names for node in ROBOT_NODES)]
    kept = {"state_dir": tmp_path / "state", "launch_id": "first", "out": tmp_path / "out"}
    with Probe(plain) as probe, node_process(source, *nodes, **kept) as fleet:
        bases = [Base(probe, r.start_pose, period=0.1, name=r.name) for r in plain.scenario.robots]
        regions = [probe.listen(topics.REGION.of(name)) for name in names]
        beacons, shown = probe.listen(topics.BEACONS), probe.listen(topics.FLEET_FIELD)
        plans = probe.listen(topics.PLAN.of("tb1"))

        def wait_for(condition):
            probe.spin_until(lambda: fleet.poll() is not None or condition(), seconds=600)
            assert fleet.poll() is None

        def runs_on(site, heard):
            return heard and heard[-1].data[1] == site.fingerprint

        def shares(site):
            if not all(runs_on(site, heard) for heard in regions):
                return None
            packets = (codec.decode(heard[-1], site.fingerprint) for heard in regions)
            outcomes = [Outcome.from_packet(packet, site) for packet in packets]
            owners = sum(outcome.region.on_map(site.grid.shape) for outcome in outcomes)
            is_done = all(outcome.rounds for outcome in outcomes)
            return outcomes if is_done and np.array_equal(owners, site.floor) else None

        def tb1_drives_a_new_plan():
            planned = len(plans)
            wait_for(lambda: any(len(conversions.from_path(plan)) for plan in plans[planned:]))
            wait_for(lambda: bases[0].velocity.linear)

        def obeys(service, robot):
            order = Dispatch(clients_of(probe.node, service, [robot]), 600)
            wait_for(lambda: order.advance() or order.done)
            return order.answers[0]

        def swept_cells():
            return sum(0 < lack < 50 for lack in shown[-1].data)

        wait_for(lambda: shares(plain) and shown and swept_cells() > 100)
        assert obeys("pause", "tb2").obeyed

        source.write_text(source.read_text().replace("zones", "zoens"))
        words = "-m", "epc_coverage", "reload", source, "--timeout", "1h"
        with python_process(*words, stdout=subprocess.PIPE, text=True) as command:
            wait_for(lambda: command.poll() is not None)
        assert command.returncode == 2
        answer = obeys("reload", "tb1")
        assert not answer.obeyed
        assert "Did you mean 'zones'? The old zones stay." in answer.text
        assert runs_on(plain, beacons)

        zoned, swept, width = edit(STAIRS), swept_cells(), shown[-1].info.width
        with python_process(*words, stdout=subprocess.PIPE, text=True) as command:
            wait_for(lambda: command.poll() is not None)
            answers = sorted(line[:13] for line in command.stdout)
        assert (command.returncode, answers) == (0, ["tb1: reloaded", "tb2: reloaded"])
        mine = source.with_name("mine.yaml")
        mine.write_text(source.read_text().replace("stairs", "steps"))
        with python_process(*words[:3], mine, *words[4:], stdout=subprocess.PIPE) as command:
            wait_for(lambda: command.poll() is not None)
            assert command.stdout.read().count(b"other zones than yours") == 2
        assert command.returncode == 1
        wait_for(lambda: shares(zoned) and shown[-1].info.width < width)
        assert spread_of(zoned, shares(zoned)) <= 0.02
        assert swept_cells() >= swept
        tb1_drives_a_new_plan()

        # The stairs open again, and a deadline alone moves the border.
        urgent, everybody = edit(WARD), probe.node.create_client(Trigger, "/epc/reload")
        wait_for(everybody.service_is_ready)
        reply = everybody.call_async(Trigger.Request())
        wait_for(reply.done)
        assert reply.result().success, reply.result().message
        wait_for(lambda: shares(urgent) and shown[-1].info.width == width)
        first, second = (outcome.region.mask.sum() for outcome in shares(urgent))
        assert first < 0.8 * second
        tb1_drives_a_new_plan()
        beacons.clear()

        def states():
            packets = (codec.decode(message, urgent.fingerprint) for message in beacons)
            heard = (Beacon.from_packet(packet, 2) for packet in packets)
            return {beacon.robot: beacon.status.state for beacon in heard}

        wait_for(lambda: states().get(1) == "paused")
