"""A law: upright strips of equal work, dealt out in the order in which the robots stand."""

import numpy as np

from epc_coverage.api import Conversation, Outcome, Region, Seat


def strips_law(seat: Seat) -> Conversation[Outcome]:
    heard = yield {"x": (seat.position[0],)}
    from_the_left = np.argsort([packet["x"][0] for packet in heard], kind="stable")

    site = seat.site
    cols, rows = np.nonzero((site.pieces == seat.piece).T)
    work_so_far = np.cumsum(site.floor_workload[rows, cols])
    borders = np.cumsum(seat.dues[from_the_left])[:-1] / 100 * work_so_far[-1]
    owners = from_the_left[np.searchsorted(borders, work_so_far)]

    mine = np.zeros(site.grid.shape, bool)
    mine[rows, cols] = owners == seat.place
    return Outcome(Region.of(mine))
