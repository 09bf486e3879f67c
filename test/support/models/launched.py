"""Our nodes as a launch would start them, with a stand-in's clock that waits for them."""

import json
import time

from rclpy.executors import TimeoutException
from support.floors import ROOT

from epc_coverage.deploy.fleet import plan_fleet
from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.deploy.plan import Process
from epc_coverage.robot.behaviour.commands import Command
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.ros.common import topics
from epc_coverage.ros.main import node_class
from epc_coverage.ros.services.commands import command_clock


class Launched:
    def __init__(self, probe, stand_in, folder, **arguments):
        self._probe, self._stand_in = probe, stand_in
        given = {
            "scenario": str(probe.site.scenario.source),
            "only": "tb1",
            "single_process": "true",
        }
        programs = plan_fleet(given | arguments, ROOT, folder).programs
        (process,) = (
            each for each in programs if isinstance(each, Process) and each.label == "tb1"
        )
        settings = (word.partition(":=") for word in process.words if ":=" in word)
        parameters = {name: json.loads(value) for name, _, value in settings}
        parameters |= {"use_sim_time": True, "state_dir": str(folder / "state")}
        self.nodes = {
            name: probe.host(node_class(name), "tb1", **parameters) for name in ROBOT_NODES
        }
        self._statuses, self.tool = (
            probe.listen(t.of("tb1")) for t in (topics.STATUS, topics.TOOL)
        )
        # With the true poses.
        self.truth = []

    @property
    def status(self):
        heard = self._probe.packets(self._statuses[-1:])
        return Status.from_packet(heard[0]) if heard else Status()

    def order(self, name):
        assert (
            self.nodes["follower_node"]
            .follower.commands.obey(Command(name, command_clock()))
            .obeyed
        )

    def run_until(self, condition, seconds=60):
        """Only seconds in which the robot has had a pose count: discovery takes the wall's."""
        stand_in, began = self._stand_in, len(self.truth)
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, self.status
            assert (len(self.truth) - began) / 10 < seconds, (self.status, stand_in.pose)
            stand_in.publish()
            self._settle()
            if self.nodes["coverage_map_node"].coverage_map.localisation.pose():
                self.truth.append(Beacon(0, stand_in.now, stand_in.pose, self.status))
            else:
                time.sleep(0.02)
            stand_in.move()
            assert not stand_in.world.contacts

    def _settle(self):
        """Until no callback is ready, and no node works in the background."""
        executor, is_idle = self._probe.executor, False
        while not is_idle:
            for node in self.nodes.values():
                for worker in node.background._workers:
                    worker.join()
            try:
                handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0.002)
            except TimeoutException:
                is_idle = True
            else:
                handler()
                if handler.exception():
                    raise handler.exception()
