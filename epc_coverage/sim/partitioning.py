"""A fleet's partition agents in one process, with a perfect network between them."""

from __future__ import annotations

from collections.abc import Callable

from epc_coverage.partition import LAWS
from epc_coverage.partition.agent import PartitionAgent
from epc_coverage.partition.law import Outcome
from epc_coverage.world.site import Site


def start_agents(site: Site, round_s: float = 0.0) -> list[PartitionAgent]:
    """One agent per robot, at its start, which the site must hold."""
    law = LAWS[site.scenario.law]
    agents = []
    for number, robot in enumerate(site.scenario.robots):
        agent = PartitionAgent(site, law, number, round_s=round_s)
        agent.locate(*robot.start_pose[:2])
        agents.append(agent)
    return agents


def split_floor(site: Site) -> list[Outcome]:
    """Every robot's outcome, from the starts that the site holds."""
    agents = start_agents(site)
    converse(agents, 0.0)
    return [agent.outcome for agent in agents if agent.outcome]


def converse(
    agents: list[PartitionAgent], now: float, on_round: Callable[[], object] = lambda: None
) -> None:
    """Let the agents compute and talk until none has more to do at this time."""
    while True:
        for agent in agents:
            if turn := agent.due_turn(now):
                agent.complete(turn.compute())
        messages = [message for agent in agents for message in agent.outgoing(now)]
        if not messages:
            return
        for agent in agents:
            for message in messages:
                agent.receive(message, now)
        on_round()
