"""What only a simulator knows of a step, and the packet that carries it to the monitor."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.polygon import Corner
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import Packet, number, numbers
from epc_coverage.robot.messages import Beacon

WALL, PERSON, DROP = "a wall", "a person", "the bottom of a drop"
# In a packet, a robot goes by its number.
_OTHER_KINDS = {WALL: -1, PERSON: -2, DROP: -3}


class Contact(NamedTuple):
    """A robot's body overlaps something that is centred on a point."""

    robot: int
    # `WALL`, `PERSON`, `DROP` or another robot's name. An obstacle counts as a wall.
    what: str
    x: float
    y: float


class Scene(NamedTuple):
    """What there is to record of a simulated step, besides the robots' true poses."""

    # The beacons that the robots sent. One that has no pose sends none.
    believed: Sequence[Beacon]
    people: Sequence[Corner] = ()
    contacts: Sequence[Contact] = ()


class GroundTruth(NamedTuple):
    """The simulated world at one time."""

    stamp: float
    poses: Sequence[Pose]
    people: Sequence[Corner] = ()
    contacts: Sequence[Contact] = ()

    def to_packet(self, names: Sequence[str]) -> Packet:
        contacts = [
            (robot, _OTHER_KINDS[what] if what in _OTHER_KINDS else names.index(what), x, y)
            for robot, what, x, y in self.contacts
        ]
        tables = {"poses": self.poses, "people": self.people, "contacts": contacts}
        runs = {k: tuple(map(float, itertools.chain(*rows))) for k, rows in tables.items() if rows}
        return {"stamp": (self.stamp,), **runs}

    @classmethod
    def from_packet(cls, packet: Packet, names: Sequence[str]) -> GroundTruth:
        numbers(packet, "poses", 3 * len(names))
        kinds: dict[float, str] = {kind: what for what, kind in _OTHER_KINDS.items()}
        kinds.update(enumerate(names))
        contacts = []
        for robot, kind, x, y in _rows(packet, "contacts", 4):
            if robot < 0 or robot not in kinds or kind not in kinds:
                raise MalformedMessageError("'contacts' names a robot that is not in the fleet")
            contacts.append(Contact(int(robot), kinds[kind], x, y))
        poses = [Pose(*row) for row in _rows(packet, "poses", 3)]
        people = [(x, y) for x, y in _rows(packet, "people", 2)]
        return cls(number(packet, "stamp"), poses, people, contacts)


def _rows(packet: Packet, label: str, width: int) -> list[tuple[float, ...]]:
    """None if the packet lacks the label."""
    run = packet.get(label, ())
    if not isinstance(run, tuple) or len(run) % width:
        raise MalformedMessageError(f"'{label}' should hold {width} numbers for each")
    return [run[start : start + width] for start in range(0, len(run), width)]
