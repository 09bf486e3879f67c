"""Scores trajectories that another program or fleet made, by the rules of a simulated run."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.results import folder as files
from epc_coverage.results.page.contents import Replay
from epc_coverage.results.readers.tracks import Trajectories
from epc_coverage.results.region_files import RegionHistory, write_owners
from epc_coverage.results.replay.frames import ReplayFrames
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.joining import gap_warnings, joined, joined_steps
from epc_coverage.results.scoring.violations import motion_figures
from epc_coverage.results.summary import add_run_figures, without_regions
from epc_coverage.results.trajectories import TrajectoryWriter
from epc_coverage.results.writing import summarise, write_views
from epc_coverage.robot.coverage.tracker import longest_gap
from epc_coverage.robot.messages import STATES, Beacon, Status
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.events import failed_at
from epc_coverage.scenario.image_file import read_grey
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

POSE_SOURCE = "a file"
_BATCH = 10_000


class ForeignRun:
    """Trajectories from another program, with their scores."""

    def __init__(
        self, scenario: Scenario, read: Trajectories, path: Path, max_gap: float | None = None
    ) -> None:
        """`path` is the first file that was read."""
        self._path, self._origin, self._warnings = path, read.origin, list(read.warnings)
        # The regions that count are those beside the rows, and the fleet may be another.
        scenario = (
            replace(scenario, regions=None, law=Scenario.law) if scenario.regions else scenario
        )
        self._places, names = _seats(scenario, list(read.tracks))
        self._site = site = self._with_all_floor(scenario, self._fleet(scenario, names))
        tracks = [read.tracks[name] for name in names]
        self._duration = max(float(track[-1, 0]) for track in tracks)
        if self._duration < scenario.step:
            problem = f"spans {self._duration:g} s, less than one step"
            raise InputError(path, "time", problem, "Give a longer run, in seconds.")
        own = longest_gap(site)
        limits, steps = zip(*(joined_steps(track, own, max_gap) for track in tracks), strict=True)
        self._warnings += gap_warnings(tracks, steps, own)
        self._motion = motion_figures(site, tracks, max(limits))
        self._warnings += self._motion.pop("warnings")
        self._tracks = [joined(*each, own) for each in zip(tracks, steps, strict=True)]

    def score(self, out: Path | None, show_time: Callable[[float, float], None]) -> dict[str, Any]:
        """The summary. `out`, if given, is filled as a result folder."""
        site, owners = self._site, self._owners()
        origin = self._origin and self._origin.replace(microsecond=0)
        rules = RuleHistory(site, origin.timestamp()) if origin else None
        frames = ReplayFrames(site, self._duration, rules=rules)
        for batch in self._batches():
            for row in batch:
                frames.add(row)
            show_time(batch[-1].stamp, self._duration)
        frames.finish()
        score = frames.score
        summary = summarise(site, 0, owners, [], failed=failed_at(site.scenario.events, score.end))
        add_run_figures(summary, site, owners, score)
        started_at = self._origin.strftime(files.TIME_FORMAT) if self._origin else None
        summary |= dict.fromkeys(("law", "planner", "seed", "rounds"))
        summary |= {"started_at": started_at, "pose_source": POSE_SOURCE, **self._motion}
        summary["warnings"] += self._warnings
        if not owners.any():
            summary = without_regions(summary)
        if out:
            copy_scenario(_with_plain_names(site.scenario), out / files.INPUT)
            path = out / files.TRAJECTORIES
            with contextlib.closing(TrajectoryWriter(path, site.scenario.names)) as writer:
                for batch in self._batches():
                    writer.write(batch)
            write_owners(out, owners)
            write_views(
                out, site, summary, owners, Replay(frames, RegionHistory(out, site), origin)
            )
        return summary

    def _fleet(self, scenario: Scenario, names: list[str]) -> list[tuple[RobotSpec, str]]:
        """The robots that have rows, each with the name of the listed one that it is like."""
        listed, fleet = scenario.robots, []
        for place, name in zip(self._places, names, strict=True):
            added = replace(listed[0], start=None, dock=None, namespace=None)
            model = listed[place] if place < len(listed) else added
            fleet.append((replace(model, name=name), model.name))
            if name != model.name:
                self._warnings.append(
                    f"'{name}' is not in the scenario, and is scored as a robot like {model.name}."
                )
        if absent := [robot.name for n, robot in enumerate(listed) if n not in self._places]:
            self._warnings.append(f"There are no rows of {', '.join(absent)}.")
        return fleet

    def _with_all_floor(self, listed: Scenario, fleet: list[tuple[RobotSpec, str]]) -> Site:
        """A robot without rows stays in the fleet if some floor would drop from view with it."""
        heard = listed.with_robots(fleet)
        site, narrowest = build_site(heard), min(robot.radius for robot in heard.robots)
        admitted = {name for zone in listed.zones for name in zone.robots or ()}
        absent = {
            place: robot
            for place, robot in enumerate(listed.robots)
            if place not in self._places
            and (robot.start or robot.name in admitted or robot.radius < narrowest)
        }
        if not absent or not (build_site(listed).floor & ~site.floor).any():
            return site
        self._places += absent
        whole = listed.with_robots([*fleet, *((robot, robot.name) for robot in absent.values())])
        return build_site(replace(whole, events=heard.events))

    def _owners(self) -> Ints:
        site, path = self._site, self._path.parent / files.REGIONS
        numbers = np.zeros(256, np.uint8)
        numbers[np.add(self._places, 1)] = np.arange(len(self._places)) + 1
        if self._path.is_file() and path.exists():
            greys, _ = read_grey(path, self._path, files.REGIONS)
            if greys.shape == site.grid.shape and not greys[numbers[greys] == 0].any():
                return np.asarray(numbers[greys] * site.coverable)
            self._warnings.append(
                f"{files.REGIONS} does not fit the map or fleet, and is not used."
            )
        return np.zeros(site.grid.shape, np.uint8)

    def _batches(self) -> Iterator[list[Beacon]]:
        rows, statuses = np.vstack(self._tracks), [Status(state) for state in STATES]
        robots = np.repeat(np.arange(len(self._tracks)), [len(track) for track in self._tracks])
        order = np.argsort(rows[:, 0], kind="stable")
        for part in np.split(order, range(_BATCH, order.size, _BATCH)):
            yield [
                Beacon(robot, time, Pose(x, y, yaw), statuses[int(state)])
                for robot, (time, x, y, yaw, state) in zip(
                    robots[part].tolist(), rows[part].tolist(), strict=True
                )
            ]


def _seats(scenario: Scenario, names: Sequence[str]) -> tuple[list[int], list[str]]:
    """Places in the scenario's robot list, rising, and who takes each. Other names fill it up."""

    def by_number(name: str) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)

    seats = {place: name for place, name in enumerate(scenario.names) if name in names}
    empty = [place for place in range(len(names)) if place not in seats]
    seats |= zip(
        empty, sorted(sorted(set(names) - set(scenario.names)), key=by_number), strict=False
    )
    return sorted(seats), [seats[place] for place in sorted(seats)]


def _with_plain_names(scenario: Scenario) -> Scenario:
    """For the copy in a result folder, whose summary keeps the names as they were typed."""
    fleet = list[tuple[RobotSpec, str]]()
    for robot in scenario.robots:
        name = _plain_name(robot.name, [each.name for each, _ in fleet], scenario.names)
        fleet.append((replace(robot, name=name), robot.name))
    return scenario.with_robots(fleet)


def _plain_name(name: str, taken: Sequence[str], others: Sequence[str]) -> str:
    """One that a scenario can hold."""
    with contextlib.suppress(values.BadValueError):
        return values.robot_name(name)
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40]
    plain = plain if plain[:1].isalpha() else f"robot_{plain}".strip("_")
    while plain in taken or plain in others:
        plain += "x"
    return plain
