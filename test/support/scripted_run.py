"""A run whose every pose is written down here: two robots, of which the second fails."""

import numpy as np

from epc_coverage.geometry.pose import Pose
from epc_coverage.partition.law import Outcome
from epc_coverage.results.recording.simulated import Recording
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import DRIVING, FAILED, Beacon, Status
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.world.region import Region
from support.floors import fleet_at, floor_plan, make_site, write_map

END, FAILS_AT, LEFT, BOTTOM = 100, 60, -3, 10
ZONE = "</script><img src=x onerror=alert(1)> {{ 7 * 7 }} é"


def scripted_site(folder):
    """Two rooms, and beyond them a third without a door."""
    free = floor_plan(8, 3, walls=[(2.95, 0, 3.05, 2), (6, 0, 6.1, 3)])
    corners = [[LEFT, BOTTOM], [LEFT + 3, BOTTOM], [LEFT + 3, BOTTOM + 3], [LEFT, BOTTOM + 3]]
    return make_site(
        folder,
        write_map(folder, free, origin=(LEFT, BOTTOM, 0)),
        half_life=40,
        zones=[{"name": ZONE, "polygon": corners, "every": 10, "half_life": 20, "target": 50}],
        robots=fleet_at(pose_at(0, 0), pose_at(1, 0)),
        events=[{"time": FAILS_AT, "fail": "tb2"}],
    )


def pose_at(robot, time):
    """Each circles in its room, every 21 s."""
    angle = 0.3 * (min(time, FAILS_AT) if robot else time)
    x, y = LEFT + 1.5 + 3 * robot + np.cos(angle), BOTTOM + 1.4 + np.sin(angle)
    # As many digits as a live recording keeps.
    return Pose(round(float(x), 4), round(float(y), 4), 0.0)


def ticks(end=END):
    for time in (np.arange(4 * end + 1) / 4).tolist():
        states = DRIVING, DRIVING if time <= FAILS_AT else FAILED
        yield [Beacon(n, time, pose_at(n, time), Status(state)) for n, state in enumerate(states)]


def splits(site):
    """Before and after the failure."""
    left = site.floor & (np.arange(site.grid.shape[1]) < 60)
    before = [Outcome(Region.of(left)), Outcome(Region.of(site.floor & ~left))]
    return before, [Outcome(Region.of(site.floor)), None]


def record(site, out):
    out.mkdir()
    copy_scenario(site.scenario, out / "input")
    recording, (before, after) = Recording(out, site, 0, END), splits(site)
    for tick in ticks():
        recording.add(tick, (before if tick[0].stamp < FAILS_AT else after).copy)
    recording.finish(after)
    return out


def field_at(site, time):
    coverage = CoverageTracker(site, by_area=True)
    for tick in ticks(time):
        for beacon in tick:
            coverage.on_beacon(beacon, beacon.stamp)
    return coverage.field
