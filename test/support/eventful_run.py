"""The scripted run's site and paths, with people, errors of pose and incidents."""

from dataclasses import replace

import numpy as np

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.ground_truth import PERSON, Contact, Scene
from epc_coverage.results.recording.simulated import Recording
from epc_coverage.robot.messages import FAILED, Hazards, Status
from epc_coverage.scenario.copying import copy_scenario
from support.scripted_run import BOTTOM, END, LEFT, scripted_site, splits, ticks

# The first robot's, from and until.
TROUBLES = {
    (10, 11): Status("driving", cause="bumped"),
    (31, 32): Status("driving", cause="bumped"),
    (40, 50): Status("lost", cause="scan_mismatch"),
    (78, 79): Status("driving", cause="cliff"),
}
BUMP, CLIFF = (LEFT + 0.275, BOTTOM + 1.575), (LEFT + 1.325, BOTTOM + 0.175)


def people_at(time):
    return [(LEFT + 0.5 + 0.05 * time, BOTTOM + 2.6), (LEFT + 4.5, BOTTOM + 1.4)]


def record(folder):
    """The robots believe themselves 3 and 4 cm off, and a lost one 2 m."""
    site = scripted_site(folder)
    site = replace(site, scenario=replace(site.scenario.with_conditions("realistic"), people=2))
    (out := folder / "out").mkdir()
    copy_scenario(site.scenario, out / "input")
    recording, (_, regions) = Recording(out, site, 0, float(END)), splits(site)
    for truth in ticks():
        time = truth[0].stamp
        for (start, end), status in TROUBLES.items():
            if start <= time < end:
                truth[0] = truth[0]._replace(status=status)
        errors = 2 if truth[0].status.state == "lost" else 0.03, 0.04
        believed = [
            beacon._replace(pose=Pose(beacon.pose.x + error, beacon.pose.y, 0), stamp=time + 3600)
            for beacon, error in zip(truth, errors, strict=True)
            if beacon.status.state != FAILED
        ]
        contacts = [Contact(1, PERSON, 0, 0)] * (20 <= time < 21)
        recording.add(truth, regions.copy, Scene(believed, people_at(time), contacts))
    bump, cliff = (
        np.ravel_multi_index(site.grid.cell_at(*at), site.grid.shape) for at in (BUMP, CLIFF)
    )
    recording.finish(regions, hazards=[Hazards(0, (bump,), (cliff,)), Hazards(1, (bump,))])
    return out
