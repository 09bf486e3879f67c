"""What must cross between robots, in serialised bytes."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import serialize_message
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.geometry.pose import Pose
from epc_coverage.partition.closures import MOST_CLOSED_CELLS
from epc_coverage.robot.coverage.backfill import LOGGED_S, PoseHistory, Span
from epc_coverage.robot.messages import AHEAD_POINTS, DRIVING, Beacon, Status
from epc_coverage.ros.common import codec
from epc_coverage.sim.partitioning import converse, start_agents

BEACONS_PER_S = 5
FULLEST = Status(DRIVING, 1, np.ones((AHEAD_POINTS, 2)), charge=0.5, time_left=100.0)
# An Ethernet frame, less the headers of IP, UDP and RTPS.
FRAME_BYTES = 1350


def size_of(packet):
    return len(serialize_message(codec.encode(packet, 1)))


def steady_bytes_per_s(site, closed_cells):
    """Of one robot, once the floor is shared out."""
    agents, beacon = start_agents(site), Beacon(0, 0.0, Pose(1, 1, 0), FULLEST)
    agents[0].set_closures(np.arange(closed_cells))
    converse(agents, 0.0)
    assert all(agent.settled for agent in agents)
    said = []
    for now in np.arange(1, 61) / 10:
        for message in (message for agent in agents for message in agent.outgoing(now)):
            said += [message] if message.sender == 0 else []
            for agent in agents:
                agent.receive(message, now)
    rounds = sum(size_of(message.to_packet()) for message in said) / 6
    return rounds + BEACONS_PER_S * size_of(beacon.to_packet())


@pytest.mark.parametrize("closed_cells", [0, MOST_CLOSED_CELLS])
def test_a_robot_says_under_20_kb_a_second_whatever_the_maps_size(tmp_path, closed_cells):
    robots = fleet_at((1, 1), (3, 2))
    small, large = (
        steady_bytes_per_s(make_site(tmp_path, floor_plan(*size), robots=robots), closed_cells)
        for size in ((4, 3), (32, 24))
    )
    print(f"{small:.0f} and {large:.0f} bytes a second.")
    assert small == large < 20_000


def test_a_page_of_a_log_fits_one_frame():
    log = PoseHistory()
    for stamp in np.arange(0, LOGGED_S, 1 / BEACONS_PER_S):
        log.add(Beacon(0, stamp, Pose(1, 1, 0), FULLEST))
    sizes = [size_of(log.excerpt(page).to_packet()) for page in Span(0, 0, LOGGED_S).pages()]
    assert FRAME_BYTES / 2 < max(sizes) <= FRAME_BYTES
