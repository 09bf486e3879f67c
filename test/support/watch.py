"""A simulated fleet that a test runs a stretch at a time, under the campaign's safety checks."""

from benchmarks.rigs.safety_watch import SafetyWatch
from epc_coverage.robot.behaviour.commands import Command
from epc_coverage.sim.fleet import Fleet


class Watch(SafetyWatch):
    def __init__(self, site, seed=0, options=None):
        super().__init__(site)
        self.fleet = Fleet(site, seed, options)

    def run(self, seconds, until=lambda: False):
        """Whether `until` came true in that time."""
        end = self.now + seconds
        while self.now < end:
            self(self.fleet.tick(), self.fleet)
            if until():
                return True
        return False

    def command(self, robot, name):
        assert self.fleet.robots[robot].command(Command(name, self.now)).obeyed
