"""Partition nodes in processes of their own, on the wall clock, with no simulator."""

import pytest

pytest.importorskip("rclpy")

from support.floors import ROOT, make_site
from support.regions import split, workloads
from support.ros import split_over_topics

from epc_coverage.ros.common import codec

pytestmark = pytest.mark.slow


def test_weights_and_workloads_travel_over_topics_and_give_the_same_regions(tmp_path):
    site = make_site(tmp_path, ROOT / "maps" / "office.yaml", law="generators")
    outcomes, messages = split_over_topics(site)
    assert outcomes == split(site)
    loads = workloads(site, outcomes)
    for robot, percent in enumerate(100 * loads / loads.sum()):
        said = [message.content for message in messages if message.sender == robot]
        assert len({content["weight"] for content in said if "weight" in content}) > 3
        assert [c["workload"][0] for c in said if "workload" in c][-1] == pytest.approx(percent)


def test_five_nodes_trade_their_way_to_the_same_regions(tmp_path):
    robots = [{"name": f"tb{n}"} for n in range(5)]
    site = make_site(tmp_path, ROOT / "maps" / "office.yaml", robots=robots, law="balanced")
    outcomes, messages = split_over_topics(site)
    assert outcomes == split(site)
    assert {m.sender for m in messages if m.content.get("patches")} >= {0, 1, 2}
    assert max(len(codec.encode(m.to_packet(), 0).data) for m in messages) * 8 < 1500
