"""Redraws docs/images/demo.png from a run of the demo: python benchmarks/demo_picture.py"""

from __future__ import annotations

import numpy as np
from common import IMAGES, ROOT, load_site
from matplotlib.figure import Figure

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.drawing.plots import FloorPlan
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.writing import owners_of
from epc_coverage.sim.run import each_beacon, simulate

site = load_site(ROOT / "config" / "demo.yaml").with_starts(0)
lap_steps = round(site.ideal_lap / site.scenario.step)
duration, ticks = 6 * lap_steps * site.scenario.step, []
score = Score(site, duration)
final = simulate(site, 0, duration, [each_beacon(score.add), lambda truth, _: ticks.append(truth)])
owners = owners_of(site, final.outcomes)

figure = Figure(figsize=(12, 4.3), layout="constrained")
paths, field = (FloorPlan(site, axes) for axes in figure.subplots(1, 2))
paths.draw_regions(owners, strength=0.2)
field.draw_regions(site.coverable.astype(np.uint8), strength=0)
field.draw_values(site.on_map(100 * score.final_levels() / site.demand.target)).set_clim(40, 100)
for number in range(len(site.scenario.robots)):
    path = np.array([tick[number].pose[:2] for tick in ticks[-int(1.5 * lap_steps) :]])
    colour = robot_colour(number)
    paths.axes.plot(*path.T, color=colour, linewidth=1.2)
    for plan in (paths, field):
        plan.axes.plot(*path[-1], "o", color="black", markerfacecolor=colour, markersize=11)
for plan, title in (
    (paths, "Regions of equal work, and their tours"),
    (field, "Coverage: bright is fresh"),
):
    plan.axes.set_title(title)
    plan.axes.set_axis_off()
figure.savefig(IMAGES / "demo.png", dpi=90)
