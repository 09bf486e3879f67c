"""Robots on computers of their own, with a network between them that loses and then fails."""

import contextlib
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.floors import fleet_at, floor_plan, make_site
from support.regions import count_disconnected, spread_of
from support.ros import python_process
from support.wifi import wifi

from epc_coverage.partition.law import Outcome
from epc_coverage.world.region import Region

pytestmark = pytest.mark.slow

LOSS_PERCENT, OUTAGE_S = 30, 10


class Robots:
    def __init__(self, stack, network, site, folder):
        self._site, names = site, site.scenario.names
        self._reports = [folder / f"{name}.npz" for name in names]
        script = "-m", "support.whole_robot", site.scenario.source
        self._children = [
            stack.enter_context(python_process(*script, name, report, within=network.on(n)))
            for n, (name, report) in enumerate(zip(names, self._reports, strict=True))
        ]
        self.wait_until(lambda: all(report.exists() for report in self._reports))

    def tell(self, key):
        with contextlib.ExitStack() as stack:
            return [stack.enter_context(np.load(report))[key] for report in self._reports]

    def wait_until(self, condition):
        deadline = time.monotonic() + 600
        while not condition():
            assert time.monotonic() < deadline, "the robots never got there"
            assert [child.poll() for child in self._children] == [None] * len(self._children)
            time.sleep(0.25)

    def share_the_floor(self):
        site, masks = self._site, self.tell("region")
        if not (all(map(np.any, masks)) and np.array_equal(np.sum(masks, axis=0), site.floor)):
            return False
        outcomes = [Outcome(Region.of(mask)) for mask in masks]
        return spread_of(site, outcomes) <= 0.02 and not count_disconnected(outcomes)

    def drive_on(self):
        """Half a metre each."""
        before = np.array([len(track) for track in self.tell("track")])
        self.wait_until(lambda: all([len(track) for track in self.tell("track")] >= before + 5))


def test_robots_converge_through_loss_and_carry_on_through_an_outage(tmp_path):
    robots = fleet_at((0.6, 0.6, 0), (3.4, 2.4, 0), (5.4, 0.6, 2))
    site = make_site(tmp_path, floor_plan(6, 3, walls=[(2.5, 0, 2.6, 1.6)]), robots=robots)
    with wifi(len(robots)) as network, contextlib.ExitStack() as stack:
        network.lose(LOSS_PERCENT)
        fleet, began = Robots(stack, network, site, tmp_path), time.monotonic()
        fleet.wait_until(fleet.share_the_floor)
        print(f"Shared out after {time.monotonic() - began:.0f} s.")
        sent, since = np.array(network.bytes_sent()), time.monotonic()
        fleet.drive_on()
        rates = (network.bytes_sent() - sent) / (time.monotonic() - since)
        print(f"On the wire: {np.round(rates / 1000, 1)} kB/s.")

        before, lost = fleet.tell("track"), network.frames_lost()
        told = fleet.tell("regions_told")
        assert lost > 0
        network.lose(100)
        time.sleep(OUTAGE_S)
        unheard = np.vstack(
            [now[len(then) :] for now, then in zip(fleet.tell("track"), before, strict=True)]
        )
        network.lose(LOSS_PERCENT)
        began = time.monotonic()
        assert network.frames_lost() > lost
        assert len(unheard) >= 10

        cells = tuple(np.transpose([site.grid.cell_at(*spot) for spot in unheard]))
        fleet.wait_until(lambda: all(swept[cells].all() for swept in fleet.tell("swept")))
        print(f"Every field was mended after {time.monotonic() - began:.0f} s.")
        fleet.wait_until(fleet.share_the_floor)
        fleet.drive_on()
        print(f"New regions since: {np.subtract(fleet.tell('regions_told'), told)}.")
        assert fleet.tell("dropped") == [0, 0, 0]
