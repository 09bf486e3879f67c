"""A program written against release 0.1.0 keeps working."""

import pytest
from support.release import interface
from support.release.interface import RELEASED, released

from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site


def test_commands_and_flags_stay():
    assert released("commands") - set(interface.commands()) == set()


def test_the_api_for_plugins_stays():
    assert released("python") - set(interface.python()) == set()


def test_files_json_keys_and_csv_columns_stay(tmp_path):
    assert released("outputs") - set(interface.outputs(tmp_path)) == set()


def test_the_json_keys_of_status_and_doctor_stay():
    pytest.importorskip("rclpy")
    assert released("live outputs") - set(interface.live_outputs()) == set()


@pytest.mark.parametrize("part", ["nodes", "nodes in lockstep"])
def test_topics_services_and_parameters_stay(part):
    pytest.importorskip("rclpy")
    from support.ros import Probe

    missing = released(part)
    with (
        Probe(build_site(read_scenario(RELEASED / "site" / "live.yaml"))) as probe,
        interface.running_nodes(probe, "lockstep" in part) as nodes,
    ):
        missing -= set(interface.parameters(probe, nodes))
        try:
            probe.spin_until(lambda: not missing.difference(interface.graph(probe, nodes)), 30)
        finally:
            assert missing.difference(interface.graph(probe, nodes)) == set()
