"""The cells that one step of a tool reaches."""

import numpy as np

from epc_coverage.coverage.footprint import reach, step_of, tool_of
from epc_coverage.coverage.sample_points import sample_offsets


def judged_points(site):
    """Where a score judges each coverable cell, in metres."""
    return site.grid.centres_of(site.cells) + site.grid.cell * sample_offsets(site).astype(float)


def swept_indices(site, start, end):
    found, strengths = np.empty(site.cells.size, np.int32), np.empty(site.cells.size)
    tool = tool_of(site, site.scenario.robots[0])
    return found[: reach(step_of(start, end), *tool, found, strengths)]
