"""Redraws the pictures of docs/method.md: python benchmarks/method_pictures.py"""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import IMAGES, fleet, load_site, own_map, write_scenario
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch
from PIL import Image
from rigs.solo import Solo

from epc_coverage.arrays import Floats, Ints
from epc_coverage.planning.sweep_graph import build_sweep_graph
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.drawing.plots import FloorPlan
from epc_coverage.results.page.pictures import region_middles
from epc_coverage.results.summary import region_figures
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon
from epc_coverage.sim.fleet import Fleet
from epc_coverage.sim.partitioning import split_floor
from epc_coverage.sim.run import simulate
from epc_coverage.world.region import Region, owner_image
from epc_coverage.world.site import Site

ZONES = [
    {"name": "kitchen", "polygon": [[8.4, 4.6], [12, 4.6], [12, 8], [8.4, 8]], "half_life": 200},
    {"name": "study", "polygon": [[8.8, 0], [12, 0], [12, 3.1], [8.8, 3.1]], "importance": 0.4},
    {"name": "stairs", "polygon": [[0, 0], [1.5, 0], [1.5, 0.8], [0, 0.8]], "keepout": True},
]
# The meeting room, as left, right, bottom and top.
CLOSE_UP = 0, 4.45, 4.55, 8
WATCHED = {"meeting room": (3.8, 6.3), "kitchen": (9.3, 6)}
LAPS = 6


class Run(NamedTuple):
    """What the pictures need of a simulation."""

    # By robot and step.
    positions: Floats
    # In percent of the target: by step and watched spot, and of every cell at the end.
    watched: Floats
    levels: Floats


def cells(site: Site) -> Figure:
    figure, (whole, close) = _plans(site, "Cell classes", "Close up, with the reach of a tool")
    classes = {
        "floor": robot_colour(4),
        "coverable from the floor": robot_colour(6),
        "free, out of reach": (0.8, 0.8, 0.8),
        "keep-out": robot_colour(3),
    }
    kinds = np.select([site.floor, site.coverable, site.free, site.mapped_free], range(4), np.nan)
    for plan in (whole, close):
        image = plan.draw_values(kinds)
        image.set(cmap=ListedColormap(list(classes.values())), clim=(-0.5, 3.5))
    robot, spot = site.scenario.robots[0], (2.2, 5.575)
    close.axes.add_patch(Circle(spot, robot.coverage_radius, color="black", fill=False))
    close.axes.axis((0, 3.3, 4.5, 6.7))
    handles = [Patch(color=colour, label=name) for name, colour in classes.items()]
    figure.legend(handles=handles, loc="lower center", ncol=4, frameon=False)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    return figure


def workload(site: Site) -> Figure:
    demand = site.demand
    layers = {
        "Importance": demand.importance,
        "Half-life, s": np.log(2) / demand.decay_rate,
        "Workload, over its mean": demand.workload / demand.workload.mean(),
    }
    figure, plans = _plans(site, *layers)
    for plan, layer in zip(plans, layers.values(), strict=True):
        image = plan.draw_values(site.on_map(layer))
        image.set_clim(0, layer.max())
        figure.colorbar(image, ax=plan.axes, shrink=0.7)
    return figure


def partition(site: Site, owners: Ints) -> Figure:
    figure, plans = _plans(site, "Each region's share of the area", "And of the workload")
    robots = region_figures(site, owners)["robots"]
    for plan, key in zip(plans, ("area_m2", "workload"), strict=True):
        plan.draw_regions(owners, strength=0.6)
        shares = np.array([robot[key] for robot in robots])
        for spot, share in zip(
            region_middles(site, owners).values(), shares / shares.sum(), strict=True
        ):
            plan.axes.text(*spot, f"{share:.0%}", ha="center", va="center", weight="bold")
    return figure


def field(site: Site, run: Run) -> Figure:
    figure = Figure(figsize=(9, 3.1), layout="constrained")
    left, curves = figure.subplots(1, 2)
    plan = _plan(site, left, "Level, in % of the target")
    figure.colorbar(plan.draw_values(site.on_map(run.levels)), ax=left, shrink=0.8)
    minutes = np.arange(len(run.watched)) * site.scenario.step / 60
    for (name, spot), levels, number in zip(WATCHED.items(), run.watched.T, (0, 5), strict=True):
        left.plot(*spot, "o", color="white", markerfacecolor=robot_colour(number))
        curves.plot(minutes, levels, color=robot_colour(number), label=name)
    curves.set(title="Two cells over time", xlabel="minutes", ylim=(0, 105))
    curves.legend(loc="lower right")
    return figure


def sweeps(site: Site, owners: Ints, regions: list[Region], run: Run) -> Figure:
    figure, plans = _plans(site, "The paper's sweep graphs", "Our tours, as driven")
    graphs, tours = plans
    for plan in plans:
        plan.draw_regions(owners, strength=0.15)
    steps = round(1.7 * site.ideal_lap / site.scenario.step)
    for number, (robot, region) in enumerate(zip(site.scenario.robots, regions, strict=True)):
        edges = [path for *_, path in build_sweep_graph(site, robot, region).edges(data="path")]
        style = {"color": robot_colour(number), "linewidth": 0.9}
        graphs.axes.add_collection(LineCollection(edges, **style))
        tours.axes.plot(*run.positions[number, -steps:].T, **style)
    return figure


def following(site: Site) -> Figure:
    figure, plans = _plans(site, "Following the paper's planner", "Following our tour")
    for plan, planner in zip(plans, ("bellman-ford", "sweep"), strict=True):
        start = {"name": "tb1", "start": [0.6, 5.2, 0]}
        room = {
            "name": "room",
            "polygon": [[0, 4.6], [4.4, 4.6], [4.4, 8], [0, 8]],
            "importance": 1,
        }
        solo = Solo(_office(robots=[start], planner=planner, importance=0, zones=[room]))
        solo.drive(0.9)
        driven = np.array(solo.poses)[:, :2]
        for path in solo.plans:
            (planned,) = plan.axes.plot(*path.T, color=robot_colour(1), linewidth=2.5)
        (steps,) = plan.axes.plot(*driven.T, ".", color="black", markersize=2.5)
        body = Circle(driven[-1], solo.robot.radius, color=robot_colour(0), zorder=3)
        plan.axes.add_patch(body)
        plan.axes.axis(CLOSE_UP)
    figure.legend((planned, steps), ("plan", "a step"), loc="lower center", ncol=2, frameon=False)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    return figure


def pictures() -> Iterator[tuple[str, Figure]]:
    site = _office(robots=fleet(4), half_life=400, zones=ZONES)
    regions = [outcome.region for outcome in split_floor(site)]
    owners, run = owner_image(site, regions), _run(site)
    yield "cells", cells(site)
    yield "workload", workload(site)
    yield "partition", partition(site, owners)
    yield "field", field(site, run)
    yield "sweeps", sweeps(site, owners, regions, run)
    yield "following", following(_office())


def _office(**keys: object) -> Site:
    with tempfile.TemporaryDirectory() as folder:
        return load_site(write_scenario(Path(folder), own_map("office"), **keys)).with_starts(0)


def _run(site: Site) -> Run:
    coverage, positions, watched = CoverageTracker(site, by_area=True), [], []
    indices = np.array([site.cell_index[site.grid.cell_at(*spot)] for spot in WATCHED.values()])

    def watch(truth: list[Beacon], _: Fleet) -> None:
        for beacon in truth:
            coverage.on_beacon(beacon, now := beacon.stamp)
        positions.append([beacon.pose[:2] for beacon in truth])
        watched.append(coverage.field.levels(now, indices) / site.demand.target[indices])

    now = simulate(site, 0, LAPS * site.ideal_lap - site.scenario.step, [watch]).truth[0].stamp
    levels = coverage.field.levels(now) / site.demand.target
    return Run(np.swapaxes(positions, 0, 1), 100 * np.array(watched), 100 * levels)


def _plans(site: Site, *titles: str) -> tuple[Figure, list[FloorPlan]]:
    figure = Figure(figsize=(9, 6.6 / len(titles) - 0.3 * (len(titles) > 2)), layout="constrained")
    panels = figure.subplots(1, len(titles))
    return figure, [_plan(site, axes, title) for axes, title in zip(panels, titles, strict=True)]


def _plan(site: Site, axes: Axes, title: str) -> FloorPlan:
    plan = FloorPlan(site, axes)
    plan.draw_regions(site.coverable.astype(np.uint8), strength=0)
    axes.set_title(title)
    axes.set_axis_off()
    return plan


def _save(figure: Figure, path: Path) -> None:
    """With a palette, to keep the file small."""
    figure.savefig(png := io.BytesIO(), format="png", dpi=95)
    Image.open(png).convert("RGB").quantize(96, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    for stage, drawn in pictures():
        _save(drawn, IMAGES / f"method_{stage}.png")
