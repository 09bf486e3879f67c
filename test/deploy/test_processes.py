from pathlib import Path

from epc_coverage.deploy import lockstep, processes


def test_a_simulation_cannot_be_pointed_at_other_hosts():
    lab = {
        "ROS_DOMAIN_ID": "7",
        "ROS_STATIC_PEERS": "robot",
        "ROS_DISCOVERY_SERVER": "base",
        "A": "b",
    }
    confined = processes.confined_environment(lab | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, 60)
    assert confined["ROS_DOMAIN_ID"] == "60"
    assert confined["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert lab.keys() & confined.keys() == {"ROS_DOMAIN_ID", "A"}


def test_simulations_at_once_get_domains_of_their_own(monkeypatch):
    monkeypatch.setattr(processes, "_PRIVATE_DOMAINS", range(20, 23))
    monkeypatch.setenv("ROS_DOMAIN_ID", "21")
    with processes.private_domain() as first, processes.private_domain() as second:
        assert {first, second} == {20, 22}


def test_a_large_fleet_runs_every_node_once_in_few_processes():
    names = [f"tb{n}" for n in range(60)]
    commands = lockstep.simulated_fleet(Path("site.yaml"), names, seed=0, speedup=0)
    nodes = [word for command in commands.values() for word in command if word.endswith("_node")]
    assert len(commands) < 32
    assert len(nodes) == len(set(nodes)) == 4 * 60 + 2
