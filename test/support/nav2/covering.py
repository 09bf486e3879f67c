"""A fleet that covers a site through the controller's model, beside the ideal one."""

from support.nav2.modelled_fleet import ModelledFleet
from support.regions import split

from epc_coverage.planning.planner import field_window
from epc_coverage.results.scoring.score import Score
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.sim.fleet import Fleet


class TracedScore(Score):
    """Also keeps the first robot's way."""

    def __init__(self, site, duration):
        super().__init__(site, duration)
        self.way = []

    def add(self, beacon):
        super().add(beacon)
        if beacon.robot == 0:
            self.way.append(beacon.pose[:2])


def ticks_in(site, duration):
    return range(round(duration / site.scenario.step) + 1)


def simulated_score(site, duration):
    """As `epc simulate` makes it."""
    fleet, score = Fleet(site), TracedScore(site, duration)
    for _ in ticks_in(site, duration):
        for beacon in fleet.tick():
            score.add(beacon)
    score.finish()
    return score


def modelled_score(site, duration, sigma, seed=0):
    """The score of the true poses, and the fleet."""
    fleet, score, believed = (
        ModelledFleet(site, sigma, seed),
        TracedScore(site, duration),
        CoverageTracker(site),
    )
    regions = [outcome.region for outcome in split(site)]
    planners = [PlannerAdapter(site, number) for number in range(len(regions))]

    def plan(number, start):
        window = field_window(site, site.scenario.robots[number], regions[number])
        levels = believed.field.image(fleet.now, window)
        return planners[number].plan(regions[number], start, levels)

    for _ in ticks_in(site, duration):
        for beacon, truth in zip(fleet.beacons(), fleet.beacons(true=True), strict=True):
            believed.on_beacon(beacon, fleet.now)
            score.add(truth)
        fleet.step(plan)
    score.finish()
    return score, fleet
