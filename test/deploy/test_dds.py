from pathlib import Path
from xml.etree import ElementTree

import pytest

from epc_coverage.deploy import dds
from epc_coverage.deploy.plan import LaunchPlan
from epc_coverage.errors import InputError

RANGE, PEERS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS"
NO_MULTICAST = {RANGE: "LOCALHOST", PEERS: "192.0.2.1; 192.0.2.2;localhost;"}


def planned(environment, middleware="rmw_fastrtps_cpp"):
    plan = LaunchPlan(Path("generated"))
    dds.add_profile(plan, environment, middleware)
    return plan


def in_profile(plan, tag):
    (file,) = {plan.variables[name] for name in dds.PROFILE_VARIABLES}
    return [
        e.text for e in ElementTree.fromstring(plan.files[Path(file)]).iterfind(f".//{{*}}{tag}")
    ]


@pytest.mark.parametrize("environment", [{}, {RANGE: "SUBNET", PEERS: "192.0.2.1"}])
def test_with_multicast_discovery_is_left_to_ros(environment):
    plan = planned(environment)
    assert in_profile(plan, "non_blocking_send") == ["true"]
    assert not in_profile(plan, "builtin")
    assert plan.variables.keys() == set(dds.PROFILE_VARIABLES)


def test_without_multicast_the_profile_calls_this_computer_and_the_peers():
    plan = planned(NO_MULTICAST)
    assert in_profile(plan, "address") == ["127.0.0.1", "192.0.2.1", "192.0.2.2"]
    assert plan.variables[RANGE] == "SYSTEM_DEFAULT"


@pytest.mark.parametrize(
    "setting",
    [
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
        {"ROS_LOCALHOST_ONLY": "1"},
        {RANGE: "OFF"},
        {RANGE: "misspelt"},
        {PEERS: ""},
    ],
    ids=str,
)
def test_the_users_own_choice_is_kept(setting):
    assert not planned(NO_MULTICAST | setting).variables


def test_another_middleware_and_a_profile_in_the_working_folder_are_kept(tmp_path, monkeypatch):
    assert not planned(NO_MULTICAST, "rmw_cyclonedds_cpp").variables
    monkeypatch.chdir(tmp_path)
    Path("DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert not planned(NO_MULTICAST).variables


def test_a_peer_that_is_no_name_is_refused():
    with pytest.raises(InputError, match=r"ROS_STATIC_PEERS: no computer is called '192\.\.2'"):
        planned(NO_MULTICAST | {PEERS: "192..2"})
