"""The numbered rounds, over networks that misbehave."""

import dataclasses
import heapq
import itertools

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.regions import assert_each_floor_cell_has_one_owner, split, spread_of, workloads

from epc_coverage.errors import MalformedMessageError
from epc_coverage.partition import LAWS
from epc_coverage.partition.agent import PartitionAgent
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.sim.partitioning import converse, start_agents
from epc_coverage.world.region import Region

TICK = 0.05


class Network:
    """Loses, delays and doubles messages, and lets robots fall silent."""

    def __init__(self, site, seed=0, loss=0.0, delay=0.0):
        self.site, self.agents, self.now, self.dead = site, start_agents(site), 0.0, set()
        self.tamper = lambda message: [message]
        # The (sender, receiver) pairs between which nothing gets through.
        self.cut = set()
        self._random, self._loss, self._delay = np.random.default_rng(seed), loss, delay
        self._in_flight, self._order = [], itertools.count()

    @property
    def live(self):
        return [agent for n, agent in enumerate(self.agents) if n not in self.dead]

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            for agent in self.live:
                if turn := agent.due_turn(self.now):
                    agent.complete(turn.compute())
                for message in agent.outgoing(self.now):
                    self._broadcast(message)
            while self._in_flight and self._in_flight[0][0] <= self.now:
                _, _, receiver, message = heapq.heappop(self._in_flight)
                if receiver not in self.dead and (message.sender, receiver) not in self.cut:
                    self.agents[receiver].receive(message, self.now)

    def settle(self):
        while not all(agent.settled for agent in self.live):
            assert self.now < 600
            self.run(1)
        return [agent.outcome for agent in self.live]

    def _broadcast(self, original):
        for message, receiver in itertools.product(self.tamper(original), range(len(self.agents))):
            for _ in range(1 + (self._random.random() < self._loss)):
                if self._random.random() >= self._loss:
                    due = self.now + self._random.uniform(0, self._delay)
                    heapq.heappush(self._in_flight, (due, next(self._order), receiver, message))


@pytest.fixture(params=["weights", "balanced"])
def site(request, tmp_path):
    robots = [{"name": f"tb{n}"} for n in range(4)]
    floor = floor_plan(6, 4, walls=[(3, 0, 3.1, 2.5)])
    return make_site(tmp_path, floor, robots=robots, law=request.param)


@pytest.mark.parametrize("seed", range(3))
def test_lost_late_and_doubled_messages_change_nothing(site, seed):
    assert Network(site, seed, loss=0.4, delay=1.0).settle() == split(site)


@pytest.mark.parametrize("dies_after", [0.0, 0.3, 0.6, 1.5, 1.7, 1.9, 2.1, 30])
def test_the_others_take_over_from_a_robot_that_dies_at_any_moment(site, dies_after):
    network = Network(site, loss=0.1, delay=0.05)
    network.run(dies_after)
    network.dead.add(1)
    network.run(SILENCE_S + 3)
    outcomes = network.settle()
    assert_each_floor_cell_has_one_owner(site, outcomes)
    loads = workloads(site, outcomes)
    assert np.ptp(loads) / loads.mean() <= 0.05


@pytest.mark.parametrize("away", [0.5, 2 * SILENCE_S])
def test_a_restarted_robot_gets_a_share_again(site, away):
    network = Network(site, loss=0.2, delay=0.3)
    network.settle()
    network.dead.add(2)
    network.run(away)
    network.agents[2] = PartitionAgent(site, LAWS[site.scenario.law], 2, boot=2)
    network.agents[2].locate(5.0, 1.0)
    network.dead.clear()
    network.run(5)
    outcomes = network.settle()
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert workloads(site, outcomes).min() > 0.23 * site.demand.workload.sum()


def test_a_message_of_the_wrong_shape_is_dropped_and_counted(site):
    network, spoiled = Network(site), []

    def spoil_once(message):
        if message.sender == 0 and "workload" in message.content and not spoiled:
            spoiled.append(message)
            return [dataclasses.replace(message, content={"workload": (1.0, 2.0)})]
        return [message]

    network.tamper = spoil_once
    assert network.settle() == split(site)
    assert [agent.dropped for agent in network.agents] == [0, 1, 1, 1]


def test_a_simulated_round_takes_a_tenth_of_a_second(site):
    rounds, agents = split(site)[0].rounds, start_agents(site, round_s=0.1)
    converse(agents, 0.0)
    converse(agents, 0.1 * rounds - 0.01)
    assert not any(agent.settled for agent in agents)
    converse(agents, 0.1 * rounds)
    assert all(agent.settled for agent in agents)


@pytest.mark.parametrize(
    "fault", [{"sender": (4.0,)}, {"round": (1.5,)}, {"epoch": b"1"}, {"boot": ()}]
)
def test_a_bad_envelope_is_refused(fault):
    message = RoundMessage(1, 5, 1, 0, 77, 3, {"weight": (0.5,), "region": b"abc"})
    assert RoundMessage.from_packet(message.to_packet(), 4) == message
    with pytest.raises(MalformedMessageError):
        RoundMessage.from_packet(message.to_packet() | fault, 4)


def test_a_robot_that_waits_for_its_pose_forgets_a_teammates_earlier_life(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 3), robots=fleet_at((1, 1), (3, 2)))
    network, law = Network(site), LAWS[site.scenario.law]
    # Unlocated, robot 1 only listens, while robot 0 goes through its rounds alone.
    network.agents[1] = PartitionAgent(site, law, 1)
    network.run(SILENCE_S + 2)
    assert network.agents[0].outcome.region == Region.of(site.floor)
    network.agents[0] = PartitionAgent(site, law, 0, boot=2)
    network.agents[0].locate(1, 1)
    network.run(1)
    network.agents[1].locate(3, 2)
    assert network.settle() == split(site)


@pytest.mark.parametrize("cut", [{(0, 2), (0, 3), (1, 2), (1, 3)}, {(0, 1)}])
@pytest.mark.parametrize("both_ways", [False, True])
def test_a_network_that_splits_and_heals_leaves_one_owner_per_cell(site, cut, both_ways):
    network = Network(site, loss=0.1, delay=0.05)
    network.run(1)
    network.cut = cut | {link[::-1] for link in cut if both_ways}
    network.run(2 * SILENCE_S)
    network.cut = set()
    network.run(3)
    outcomes = network.settle()
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert spread_of(site, outcomes) <= 0.05


def test_a_robot_first_located_on_the_wrong_piece_of_floor_changes_team(tmp_path):
    floor = floor_plan(6, 3, walls=[(3, 0, 3.1, 3)])
    site = make_site(tmp_path, floor, robots=fleet_at((1, 1), (4, 1), (5, 2)))
    network = Network(site, loss=0.1, delay=0.05)
    # As AMCL does until it is given an initial pose.
    network.agents[2] = PartitionAgent(site, LAWS[site.scenario.law], 2)
    network.agents[2].locate(2, 2)
    network.settle()
    network.agents[2].locate(5, 2)
    network.run(3)
    outcomes = network.settle()
    assert_each_floor_cell_has_one_owner(site, outcomes)
    shares = workloads(site, outcomes) / site.demand.workload.sum()
    assert shares == pytest.approx([0.5, 0.25, 0.25], abs=0.01)
