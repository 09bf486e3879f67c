import numpy as np
import pytest
from support.floors import floor_plan, make_site

from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status


@pytest.mark.parametrize(
    ("stamp", "x", "state", "credited"),
    [
        (3600.25, 1.08, DRIVING, True),
        (3600.25, 1.08, WAITING, False),
        (3605.0, 1.08, DRIVING, False),
        (3600.25, 2.5, DRIVING, False),
        (3599.75, 1.08, DRIVING, False),
    ],
    ids=["clock an hour off", "not covering", "after a gap", "pose jumped", "out of order"],
)
def test_only_a_step_that_was_driven_is_credited(tmp_path, stamp, x, state, credited):
    coverage = CoverageTracker(make_site(tmp_path, floor_plan(3, 2)))
    coverage.on_beacon(Beacon(0, 3600.0, Pose(1, 1, 0), Status(DRIVING)), now=0.0)
    coverage.on_beacon(Beacon(0, stamp, Pose(x, 1, 0), Status(state)), now=0.25)
    assert coverage.field.levels(0.25).max() == (100 if credited else 0)


@pytest.mark.parametrize(
    "fault", [{"robot": (3.0,)}, {"state": (99.0,)}, {"ahead": (1.0,)}, {"pose": b""}]
)
def test_a_beacon_survives_a_packet_and_a_bad_one_is_refused(fault):
    ahead = np.arange(16.0).reshape(8, 2)
    packet = Beacon(2, 1.5, Pose(1, 2, 3), Status(DRIVING, 7, ahead)).to_packet()
    beacon = Beacon.from_packet(packet, 3)
    assert (*beacon[:3], *beacon.status[:2]) == (2, 1.5, (1, 2, 3), DRIVING, 7)
    assert np.array_equal(beacon.status.ahead, ahead)
    with pytest.raises(MalformedMessageError):
        Beacon.from_packet(packet | fault, 3)
