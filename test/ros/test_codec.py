import pytest

pytest.importorskip("rclpy")

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray

from epc_coverage.errors import MalformedMessageError
from epc_coverage.ros.common import codec, conversions

PACKET = {"weight": (0.1,), "generator": (1.0, -2.5), "none": (), "region": b"\xff" * 13, "": b""}


def test_a_packet_survives_the_wire():
    wire = serialize_message(codec.encode(PACKET, 42))
    assert codec.decode(deserialize_message(wire, Float64MultiArray), 42) == PACKET


@pytest.mark.parametrize(
    ("position", "value"),
    [(0, 2.0), (1, 43.0), (2, np.nan), (3, np.inf), (5, -1.0)],
    ids=["version", "fingerprint", "NaN", "infinite", "bytes"],
)
def test_a_damaged_or_foreign_packet_is_refused(position, value):
    message = codec.encode(PACKET, 42)
    message.data[position] = value
    with pytest.raises(MalformedMessageError):
        codec.decode(message, 42)


@pytest.mark.parametrize("data", [[], [1.0, 42.0]])
def test_an_unlabelled_array_is_refused(data):
    with pytest.raises(MalformedMessageError):
        codec.decode(Float64MultiArray(data=data), 42)


def test_a_path_is_as_nav2_wants_it():
    path = conversions.to_path(np.array([[0.0, 0], [1, 0], [1, 1]]), 12.5)
    assert (path.header.frame_id, conversions.stamp_of(path.header)) == ("map", 12.5)
    assert [conversions.stamp_of(pose.header) for pose in path.poses] == [0, 0, 0]
    yaws = [conversions.from_pose(pose.pose).yaw for pose in path.poses]
    assert yaws == pytest.approx([0, np.pi / 2, np.pi / 2])
