"""Tells a robot's partition agent what the robot is able to do, and what cuts its region."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Ints, Mask
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.geometry.pose import Pose
from epc_coverage.partition.agent import PartitionAgent
from epc_coverage.partition.closures import MOST_CLOSED_CELLS
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.robot.coverage.lasting_obstacles import LastingObstacles
from epc_coverage.robot.messages import LOST, NO_HEADWAY, PAUSED, WAITING, Beacon
from epc_coverage.world.access import own_region, own_site
from epc_coverage.world.obstruction import NO_CELLS, with_obstacles
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# In m². Less floor than this is not worth a new partition.
_WORTH_HANDING_OVER = 1.0
# A way round that leaves the region's bounding box by more than this is a long one.
_SHORT_WAY_ROUND = 1.5
# People move on, and a robot takes some seconds to learn an outline.
_SETTLED_S, _REVIEW_S = 5.0, 15.0
# A closure stands while this share of its cells is still remembered.
_STILL_CLOSED = 0.7
# A robot that has waited for the first hands over its floor. Without floor it gets no plans, so it
# can tell whether they are back only by taking a share again, after the second.
IDLE_S, _TRY_AGAIN_S = 120.0, 300.0
# One that has said for this long that it gets nowhere hands over its floor too.
_NO_HEADWAY_S = 30.0
# A pause of the whole fleet has reached every robot by then.
_PAUSED_S = 3.0


class PartitionClient:
    """Decides whether a robot takes a share of the floor, and which doors it calls closed."""

    def __init__(self, site: Site, robot: int, agent: PartitionAgent) -> None:
        self._site, self._number, self._agent = own_site(site, robot), robot, agent
        self._whole_site, self._paused_since = site, math.inf
        self._obstacles = self._closed = NO_CELLS
        self._lasting = LastingObstacles(site.grid)
        self._heard_itself_at, self._review_at = -math.inf, math.inf
        self._waiting_since = math.inf

    def on_obstacles(self, cells: Ints, now: float) -> None:
        if cells is self._obstacles:
            return
        self._obstacles, self._review_at = cells, min(self._review_at, now + _SETTLED_S)
        self._lasting.on_obstacles(cells, now)
        if np.isin(self._closed, cells).sum() < _STILL_CLOSED * len(self._closed):
            self._closed = NO_CELLS
            self._agent.set_closures(NO_CELLS)

    def update(self, now: float, beacons: Sequence[Beacon]) -> None:
        """`beacons` are the fresh ones. A robot without its own has lost its pose."""
        own = next((beacon for beacon in beacons if beacon.robot == self._number), None)
        if own is None or own.status.state == LOST:
            if now - self._heard_itself_at > SILENCE_S and self._heard_itself_at > -math.inf:
                self._agent.set_on_duty(False)
            return
        self._heard_itself_at = now
        self._agent.locate(own.pose.x, own.pose.y)
        is_excused = self._is_idle(now, own, beacons) | self._is_left_out(now, own, beacons)
        self._agent.set_on_duty(own.status.on_duty and not is_excused)
        outcome = self._agent.outcome
        if now < self._review_at or not (outcome and self._agent.settled):
            return
        self._review_at = now + _REVIEW_S if len(self._obstacles) else math.inf
        others = [beacon.pose for beacon in beacons if beacon.status.on_duty]
        region = own_region(self._whole_site, self._number, outcome.region)
        cutting = cutting_cells(self._site, self._lasting.cells(now), region, own.pose, others)
        closed = np.union1d(self._closed, cutting)
        if len(self._closed) < len(closed) <= MOST_CLOSED_CELLS:
            self._closed = closed
            self._agent.set_closures(closed)

    def _is_left_out(self, now: float, own: Beacon, beacons: Sequence[Beacon]) -> bool:
        """A paused robot has no floor, unless the whole fleet is paused and keeps its regions."""
        if own.status.state != PAUSED:
            self._paused_since = math.inf
            return False
        if any(beacon.status.state not in (PAUSED, LOST, WAITING) for beacon in beacons):
            self._paused_since = min(self._paused_since, now)
        elif self._agent.on_duty:
            self._paused_since = math.inf
        return now - self._paused_since >= _PAUSED_S or not self._agent.on_duty

    def _is_idle(self, now: float, own: Beacon, beacons: Sequence[Beacon]) -> bool:
        """Its planner or its controller is down, or it is cut off, and others could do its work."""
        held = self._agent.held
        if own.status.cause == NO_HEADWAY:
            self._waiting_since = min(self._waiting_since, now - IDLE_S + _NO_HEADWAY_S)
            self._waiting_since = max(self._waiting_since, now - IDLE_S - _TRY_AGAIN_S / 2)
            return now - self._waiting_since > IDLE_S and len(beacons) > 1
        waits = own.status.state == WAITING and held is not None and held.mask.any()
        if not waits or now - self._waiting_since > IDLE_S + _TRY_AGAIN_S:
            self._waiting_since = math.inf
        elif any(beacon.status.follows_plan for beacon in beacons):
            self._waiting_since = min(self._waiting_since, now)
        return now - self._waiting_since > IDLE_S


def cutting_cells(
    site: Site, obstacles: Ints, region: Region, pose: Pose, others: Sequence[Pose]
) -> Ints:
    """The obstacles that keep a robot from a part of its region which another can get to."""
    if not (len(obstacles) and region.mask.any()):
        return NO_CELLS
    cut = with_obstacles(site, obstacles)
    if not cut.floor.any():
        return NO_CELLS
    own = region.on_map(site.grid.shape)
    here = cut.piece_at(pose.x, pose.y)
    elsewhere = {cut.piece_at(other.x, other.y) for other in others} - {here}
    window = bounding_window(own, int(_SHORT_WAY_ROUND / site.grid.cell))
    near = (own & (cut.pieces == here))[window]
    beyond = site.grid.area(own & np.isin(cut.pieces, list(elsewhere))) >= _WORTH_HANDING_OVER
    parts_before, parts_now = (_parts(site, f[window], near) for f in (site.floor, cut.floor))
    if not beyond and parts_now <= parts_before:
        return NO_CELLS
    # Leave out those that stand alone on the floor: they cut nothing.
    lost, _ = ndimage.label(~cut.floor, EIGHT_NEIGHBOURS)
    blobs = lost.ravel()[obstacles]
    return np.asarray(obstacles[np.isin(blobs, np.unique(lost[~site.floor]))])


def _parts(site: Site, floor: Mask, cells: Mask) -> int:
    """Over how many pieces of some floor a worthwhile share of some cells is spread."""
    pieces, _ = ndimage.label(floor, EIGHT_NEIGHBOURS)
    return int((np.bincount(pieces[cells]) * site.grid.cell**2 >= _WORTH_HANDING_OVER).sum())
