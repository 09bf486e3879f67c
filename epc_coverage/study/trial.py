"""One simulated run that records nothing, and gives the figures that `epc simulate` would."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epc_coverage.planning import PLANNERS
from epc_coverage.results.scoring.audit import Audit
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.service_table import OUTSIDE_ZONES
from epc_coverage.results.wording import zone_rows
from epc_coverage.results.writing import summarise_run
from epc_coverage.results.zones import zone_masks
from epc_coverage.robot.methods import has_plugin
from epc_coverage.robot.warm_up import warm_up
from epc_coverage.scenario.model import Scenario
from epc_coverage.sim.run import Observer, each_beacon, scene_of, simulate
from epc_coverage.study.job import Failure, Job
from epc_coverage.study.workers import Workers
from epc_coverage.world.access import robots_of, servable
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site
from epc_coverage.world.zone_reach import out_of_reach

Summary = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """One run of a study."""

    scenario: Scenario
    seed: int
    duration: float


def result_of(workers: Workers, trial: Trial, likely_next: Iterable[Trial]) -> Summary | Failure:
    """Idle workers work ahead on `likely_next`."""
    return workers.result(job_of(workers, trial), (job_of(workers, each) for each in likely_next))


def job_of(workers: Workers, trial: Trial) -> Job:
    arguments = {"seed": trial.seed, "duration": trial.duration}
    return workers.job(trial_job, trial.scenario, trial.duration, **arguments)


def trial_job(scenario: Scenario, seed: int, duration: float) -> Summary:
    return run_trial(Trial(scenario, seed, duration))


def run_trial(trial: Trial) -> Summary:
    began = time.process_time()
    unplaced = build_site(trial.scenario)
    site = unplaced.with_starts(trial.seed)
    score, audit = Score(site, trial.duration), Audit(site, trial.duration)
    observers: list[Observer] = [
        each_beacon(score.add),
        lambda truth, fleet: audit.add(truth, scene_of(fleet)),
    ]
    final = simulate(site, trial.seed, trial.duration, observers)
    score.finish()
    statuses = [beacon.status for beacon in final.truth]
    at_end = statuses, final.obstacles, final.hazards
    summary = summarise_run(site, trial.seed, final.outcomes, score, *at_end) | audit.finish(score)
    summary |= _worst_zone(site, summary, score)
    # Those about the site are the same in every run, and the study gives them once.
    summary["warnings"] = [each for each in summary["warnings"] if each not in unplaced.warnings]
    return summary | {"cpu_s": round(time.process_time() - began, 2)}


def _worst_zone(site: Site, summary: Summary, score: Score) -> Summary:
    """Of those within reach, the least on time; and the robot whose like would help it most."""
    shares = {row.zone: row.on_time for row in score.service.rows() if row.on_time is not None}
    # Where a zone was open in the scored half, that counts, as it does for the whole floor.
    shares |= {
        row["name"]: row["on_time"] for row in zone_rows(summary) if row["on_time"] is not None
    }
    shares = {zone: share for zone, share in shares.items() if zone not in out_of_reach(site)}
    worst = min(shares, key=shares.__getitem__, default=None)
    names = [*(zone.name for zone in site.scenario.zones), OUTSIDE_ZONES]
    inside = dict(zip(names, zone_masks(site), strict=True)).get(worst or "", site.coverable)
    neglect = (
        score.service.clock.tallies.late if worst else score.cell_errors() * site.demand.importance
    )
    able = servable(site)
    # What only one kind can serve speaks for that kind most.
    kind = int(np.argmax(able @ (neglect * inside.ravel()[site.cells] / able.sum(axis=0) ** 2)))
    return {
        "worst_zone": worst,
        "worst_on_time": shares.get(worst or ""),
        "most_needed": site.scenario.names[robots_of(site, kind)[0]],
    }


def load_loops(workers: Workers, site: Site, planner: str) -> None:
    """Once, in place of in every trial. A plug-in might take this process down with it."""
    if workers.is_local and planner in PLANNERS.built_in:
        warm_up(replace(site, scenario=replace(site.scenario, planner=planner)), 0)


def seed_matters(scenario: Scenario) -> bool:
    unplaced = any(robot.start is None for robot in scenario.robots)
    draws = scenario.people or not scenario.conditions.is_ideal
    draws = draws or any(event.network for event in scenario.events)
    return unplaced or has_plugin(scenario) or bool(draws)
