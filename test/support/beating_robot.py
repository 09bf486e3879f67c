"""A robot's follower and coverage map on a base: beating_robot.py SCENARIO ROBOT REPORT.

REPORT says whose beacons it has heard, and how many heartbeats. It ends with its parent.
"""

import json
import os
import sys
from pathlib import Path

from sensor_msgs.msg import Image

from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.ros.nodes.follower import FollowerNode
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from support.ros import Probe
from support.stand_in_base import Base

# As much as a viewer draws from a robot. It fills a socket's buffer within a second.
VIEW, VIEW_BYTES, VIEW_PERIOD_S = topics.Topic("/view", Image, reliable=False), 20_000, 0.1


def main(scenario, name, report):
    site, parent = build_site(read_scenario(Path(scenario))), os.getppid()
    start = site.scenario.robots[site.scenario.names.index(name)].start_pose
    beacons = [0] * len(site.scenario.robots)
    with Probe(site) as probe:
        for kind in (CoverageMapNode, FollowerNode):
            probe.host(kind, name)
        Base(probe, start, period=0.1, name=name)
        heard, hearts = probe.listen(topics.BEACONS), probe.listen(topics.HEARTBEAT.of(name))
        views, view = probe.listen(VIEW), probe.publisher(VIEW)

        def show():
            view.publish(Image(data=bytes(VIEW_BYTES)))
            views.clear()

        def write():
            for packet in probe.packets(heard):
                beacons[Beacon.from_packet(packet, len(beacons)).robot] += 1
            heard.clear()
            told = {"beacons": beacons, "heartbeats": len(hearts)}
            Path(f"{report}.new").write_text(json.dumps(told))
            Path(f"{report}.new").replace(report)

        probe.node.create_timer(VIEW_PERIOD_S, show)
        probe.node.create_timer(0.2, write)
        probe.spin_until(lambda: os.getppid() != parent, seconds=3600)


if __name__ == "__main__":
    main(*sys.argv[1:])
