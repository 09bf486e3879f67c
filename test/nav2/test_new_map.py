"""A map that a revision brings reaches the robot's map server."""

import importlib
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_srvs.srv import Trigger
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe

from benchmarks.rigs.random_rules import saved_anew
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.scenario.map_file import read_map


@pytest.mark.usefixtures("actions")
@pytest.mark.slow
def test_the_server_is_asked_until_it_takes_amcls_copy(tmp_path):
    site = make_site(tmp_path, floor_plan(3, 2, walls=[(1, 1.8, 2, 2)]), robots=fleet_at((1, 1, 0)))
    kind, asked = importlib.import_module("nav2_msgs.srv").LoadMap, []

    def serve(request, response):
        asked.append(read_map(Path(request.map_url)))
        response.result = 0 if asked[1:] else 255
        return response

    with Probe(site) as probe:
        probe.node.create_service(kind, "/tb1/map_server/load_map", serve)
        probe.host(CoverageMapNode, "tb1")
        anew, source = saved_anew(site, tmp_path, np.random.default_rng(0)), site.scenario.source
        source.write_text(source.read_text().replace("map.yaml", "anew.yaml"))
        client = probe.node.create_client(Trigger, "/tb1/reload")
        probe.spin_until(client.service_is_ready)
        assert not asked
        client.call_async(Trigger.Request())
        probe.spin_until(lambda: len(asked) == 2)
    assert np.array_equal(asked[1].free, anew.mapped_free)
    assert asked[1].grid.origin == pytest.approx(np.add(anew.grid.origin, anew.grid.cell / 2))
