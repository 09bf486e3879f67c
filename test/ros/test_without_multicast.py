"""Three robots on computers of their own, set up as docs/install.md says for such a network."""

import contextlib
import json
import subprocess
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.floors import ROOT, fleet_at, floor_plan, make_site
from support.manual_pages import commands, examples
from support.ros import python_process
from support.waiting import wait_until
from support.wifi import wifi

from epc_coverage.deploy import dds
from epc_coverage.deploy.plan import LaunchPlan

pytestmark = pytest.mark.slow

# More than the 4 slots that are called by default.
DRIVERS = 6
WINDOW_S = 6


def manuals_settings():
    page = ROOT / "docs" / "install.md"
    (text,) = (text for text in examples(page, "sh") if "ROS_STATIC_PEERS" in text)
    return dict(setting.split("=") for _export, setting in commands(text))


def as_launched(settings, folder):
    plan = LaunchPlan(folder)
    dds.add_profile(plan, settings, "rmw_fastrtps_cpp")
    plan.write_files()
    return settings | plan.variables


def words(settings):
    return [f"{name}={value}" for name, value in settings.items()]


class Robots:
    def __init__(self, stack, network, site, settings):
        """`settings` has each computer's."""
        places = [network.on(n, words(each)) for n, each in enumerate(settings)]
        holder = "-m", "support.slot_holder", DRIVERS
        drivers = [
            stack.enter_context(python_process(*holder, within=place, stdout=subprocess.PIPE))
            for place in places
        ]
        assert [each.stdout.readline() for each in drivers] == [b"ready\n"] * len(places)
        source, names = site.scenario.source, site.scenario.names
        self._reports = [source.with_name(f"{name}.json") for name in names]
        for name, report, place in zip(names, self._reports, places, strict=True):
            script = "-m", "support.beating_robot", source, name, report
            stack.enter_context(python_process(*script, within=place))
        wait_until(lambda: all(report.exists() for report in self._reports))

    def tell(self, key):
        return np.array([json.loads(report.read_text())[key] for report in self._reports])

    def count(self, *keys):
        """How much each rises in a window."""
        before = [self.tell(key) for key in keys]
        time.sleep(WINDOW_S)
        return [self.tell(key) - then for key, then in zip(keys, before, strict=True)]


@pytest.fixture
def site(tmp_path):
    robots = fleet_at((0.6, 0.6, 0), (2.0, 2.4, 0), (3.4, 0.6, 2))
    return make_site(tmp_path, floor_plan(4, 3), robots=robots)


def test_robots_find_each_other_and_one_that_vanishes_stalls_none(site, tmp_path):
    settings = as_launched(manuals_settings(), tmp_path)
    with wifi(3) as network, contextlib.ExitStack() as stack:
        network.drop_multicast()
        fleet = Robots(stack, network, site, [settings] * 3)
        wait_until(lambda: fleet.tell("beacons").all())
        (usual,) = fleet.count("heartbeats")

        network.cut_off(2)
        time.sleep(1)
        beats, beacons = fleet.count("heartbeats", "beacons")
        print(f"Heartbeats in {WINDOW_S} s: {usual} before, {beats} after. Beacons:\n{beacons}")
        # Without the profile, the lost robot keeps a tenth.
        assert all(beats > usual / 2)
        assert (beacons > 0).tolist() == [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
        # As with ROS's own LOCALHOST, nobody else is called.
        assert network.frames_lost("multicast") == 0
