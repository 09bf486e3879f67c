"""One robot's nodes and base in a process: whole_robot.py SCENARIO ROBOT REPORT.

What it knows is written to REPORT twice a second. It ends with its parent.
"""

import math
import os
import sys
from pathlib import Path

import numpy as np

from epc_coverage.partition.law import Outcome
from epc_coverage.ros.common import topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.ros.nodes.follower import FollowerNode
from epc_coverage.ros.nodes.partition import PartitionNode
from epc_coverage.ros.nodes.planner import PlannerNode
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from support.ros import Probe
from support.stand_in_base import Base


def main(scenario, name, report):
    site, parent, track = build_site(read_scenario(Path(scenario))), os.getppid(), []
    start = site.scenario.robots[site.scenario.names.index(name)].start_pose
    with Probe(site) as probe:
        kinds = CoverageMapNode, PartitionNode, PlannerNode, FollowerNode
        nodes = [probe.host(kind, name) for kind in kinds]
        base = Base(probe, start, period=0.1, name=name)
        regions = probe.listen(topics.REGION.of(name))

        def write():
            if not track or math.dist(track[-1], base.in_map[:2]) > 0.1:
                track.append(base.in_map[:2])
            held = [Outcome.from_packet(p, site).region for p in probe.packets(regions[-1:])]
            np.savez(
                f"{report}.new.npz",
                track=track,
                region=held[0].on_map(site.grid.shape) if held else np.zeros(site.grid.shape, bool),
                regions_told=len(regions),
                swept=site.on_map(
                    np.isfinite(nodes[0].coverage_map.replica.field.swept_at), elsewhere=0
                ),
                dropped=sum(node.diagnostics.dropped for node in nodes),
            )
            Path(f"{report}.new.npz").replace(report)

        probe.node.create_timer(0.5, write)
        probe.spin_until(lambda: os.getppid() != parent, seconds=3600)


if __name__ == "__main__":
    main(*sys.argv[1:])
