"""The processes of a real launch, killed in turn while their robot works."""

import contextlib
import subprocess
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.deploy import fleet
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe, python_process
from support.stand_in_base import Base

from epc_coverage.deploy.plan import Process
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.partition.law import Outcome
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.nodes.partition import PartitionNode
from epc_coverage.ros.operator.dispatch import Dispatch, clients_of
from epc_coverage.world.region import Region

pytestmark = pytest.mark.slow

HALF_LIFE_S, BEACON_PERIOD_S, MAY_LOSE_S = 60.0, 0.2, 10.0


class Launch:
    """Starts what `fleet.launch.py` would of our own nodes."""

    def __init__(self, stack, scenario, **arguments):
        programs = fleet(scenario, "real", controller="builtin", **arguments).programs
        self._commands = {p.label: p for p in programs if isinstance(p, Process)}
        self._stack, self.children = stack, {}
        for label in self._commands:
            self._start(label)

    def kill_and_respawn(self, label):
        self.children[label].kill()
        assert self._commands[label].respawns_after(self.children[label].wait())
        self._start(label)

    def _start(self, label):
        words = self._commands[label].words[1:]
        self.children[label] = self._stack.enter_context(python_process(*words))


class Witness:
    """Notes when the robot covered which cell, and works out what must be left of that."""

    def __init__(self, probe):
        self._site, self.visits, self._last = probe.site, [], None
        self._beacons, self._probe = probe.listen(topics.BEACONS), probe

    @property
    def seconds_covered(self):
        packets, self._beacons[:] = self._probe.packets(self._beacons), []
        for beacon in (Beacon.from_packet(packet, 1) for packet in packets):
            last, self._last = self._last, beacon
            if last and beacon.status.covering and beacon.pose[:2] != last.pose[:2]:
                self.visits.append((beacon.stamp, self._site.grid.cell_at(*beacon.pose[:2])))
        return len(self.visits) * BEACON_PERIOD_S

    def seconds_missing_from(self, levels, stamp):
        """The monitor rounds levels to about 1."""
        return BEACON_PERIOD_S * sum(
            levels[cell] + 1 < 90 * 0.5 ** ((stamp - at) / HALF_LIFE_S)
            for at, cell in self.visits
            if at < stamp
        )


def test_killing_each_node_in_turn_loses_at_most_ten_seconds_of_coverage(tmp_path):
    robots, state = fleet_at((0.6, 0.6, 0)), tmp_path / "state"
    site = make_site(tmp_path, floor_plan(5, 4), robots=robots, half_life=HALF_LIFE_S)
    with Probe(site) as probe, contextlib.ExitStack() as stack:
        base, witness = Base(probe, site.scenario.robots[0].start_pose, lidar=True), Witness(probe)
        launch = Launch(stack, site.scenario.source, state_dir=state)
        regions = probe.listen(topics.REGION.of("tb1"))

        def drive(seconds):
            enough = witness.seconds_covered + seconds
            probe.spin_until(lambda: witness.seconds_covered >= enough, seconds=600)

        def hear_anew(topic, label, is_news=lambda _: True):
            launch.kill_and_respawn(label)
            heard, killed_at = probe.listen(topic), time.time()
            probe.spin_until(
                lambda: (
                    heard
                    and conversions.stamp_of(heard[-1].header) > killed_at
                    and is_news(heard[-1])
                ),
                seconds=600,
            )
            return heard[-1], conversions.stamp_of(heard[-1].header)

        probe.spin_until(lambda: base.commands, seconds=600)
        resume = Dispatch(clients_of(probe.node, "resume", ["tb1"]), 600)
        probe.spin_until(lambda: resume.advance() or resume.done, seconds=600)
        drive(1.5 * MAY_LOSE_S)
        # Its log goes with it, so from here on only checkpoints hold what came before.
        told = len(regions)
        launch.kill_and_respawn("tb1.partition_node")
        probe.spin_until(lambda: regions[told:], seconds=600)
        hear_anew(topics.PLAN.of("tb1"), "tb1.planner_node", lambda plan: plan.poses)
        request, _ = hear_anew(topics.PLAN_REQUEST.of("tb1"), "tb1.follower_node")
        assert conversions.from_pose(request.pose).distance_to(base.in_map) < 0.3
        # After a slow restart it has been silent for too long, and has no region at first.
        image, imaged_at = hear_anew(
            topics.FIELD.of("tb1"), "tb1.coverage_map_node", lambda field: field.width > 50
        )
        shown, shown_at = hear_anew(topics.FLEET_FIELD, "monitor_node")
        drive(1)
        assert [child.poll() for child in launch.children.values()] == [None] * 5

    # Without beacons no law runs, so this region can only come from the checkpoint.
    with Probe(site) as probe:
        regions = probe.listen(topics.REGION.of("tb1"))
        probe.host(PartitionNode, "tb1", state_dir=str(state))
        probe.spin_until(lambda: regions)
        restored = Outcome.from_packet(probe.packets(regions)[0], site)

    everywhere = Region.of(site.floor)
    assert (restored.region, restored.rounds) == (everywhere, 0)
    assert site.floor[site.grid.cell_at(*base.in_map[:2])]
    robots_field, monitors_field = np.zeros((2, *site.grid.shape))
    window = field_window(site, site.scenario.robots[0], everywhere)
    robots_field[window] = conversions.from_float_image(image)
    lack = (np.reshape(shown.data, (shown.info.height, -1)) - 1) / 97
    monitors_field[bounding_window(site.coverable, border=1)] = 100 * (1 - lack)
    fields = (robots_field, imaged_at), (monitors_field, shown_at)
    lost = [witness.seconds_missing_from(*field) for field in fields]
    print(f"Of {witness.seconds_covered:.1f} s, robot and monitor lost {np.round(lost, 1)} s.")
    assert max(lost) <= MAY_LOSE_S


def test_bad_input_ends_a_node_with_one_line_and_the_status_that_is_not_respawned(tmp_path):
    site = make_site(tmp_path, floor_plan(2, 2), robots=fleet_at((1, 1)))
    (tmp_path / "file").touch()
    plan = fleet(site.scenario.source, "real", state_dir=tmp_path / "file" / "state")
    command = next(program for program in plan.programs if program.label == "tb1.partition_node")
    with python_process(*command.words[1:], stderr=subprocess.PIPE, text=True) as child:
        (line,) = child.communicate(timeout=300)[1].splitlines()
    assert "state_dir" in line
    assert not command.respawns_after(child.returncode)
