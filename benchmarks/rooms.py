"""The rooms found on each map, the share of the coverable floor that they hold, and the time."""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
from common import (
    exit_if_missed,
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    parse_with_maps,
    print_row,
    print_table,
    write_scenario,
)
from matplotlib import colormaps
from matplotlib.figure import Figure

from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.geometry.rasterise import polygon_cells
from epc_coverage.world.rooms import find_rooms
from epc_coverage.world.site import Site

LEAST_SHARE = 0.97


def measure(name: str, site: Site, pictures: Path | None) -> None:
    began = time.perf_counter()
    rooms = find_rooms(site)
    seconds = time.perf_counter() - began
    held = np.zeros(site.grid.shape, bool)
    for room in rooms:
        held |= polygon_cells(room, site.grid)
    share = held[site.coverable].mean()
    expect(share >= LEAST_SHARE, f"{name}: the rooms hold only {share:.1%} of the floor")
    print_row(name, len(rooms), sum(map(len, rooms)), f"{share:.1%}", f"{seconds:.1f}")
    if pictures:
        pictures.mkdir(parents=True, exist_ok=True)
        picture(site, rooms).savefig(pictures / f"{name}.png", bbox_inches="tight")


def picture(site: Site, rooms: list[Polygon]) -> Figure:
    window = bounding_window(site.mapped_free, round(0.5 / site.grid.cell))
    grid = site.grid.crop(window)
    inches = np.clip(max(grid.shape) * grid.cell / 3, 6, 16)
    figure = Figure(figsize=(inches, inches))
    axes = figure.subplots()
    greys = np.select([site.mapped_free, site.occupied], [1.0, 0.0], 0.75)[window]
    axes.imshow(greys, cmap="gray", vmin=0, vmax=1, origin="lower", extent=grid.extent)
    for number, room in enumerate(rooms):
        colour = colormaps["tab10"](number % 10)[:3]
        axes.fill(*np.transpose(room), facecolor=(*colour, 0.35), edgecolor=colour)
        x, y = shapely.Polygon(room).representative_point().coords[0]
        plate = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
        axes.text(x, y, str(number + 1), ha="center", va="center", bbox=plate)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", metavar="DIR", type=Path, help="draw each map's rooms here")
    arguments = parse_with_maps(parser)
    print_table(("Map", "Rooms", "Corners", "Coverable floor in a room", "Seconds"))
    with tempfile.TemporaryDirectory() as folder:
        for name in map_names("office", "clinic", "rooms", "open_rooms"):
            try:
                site = load_site(write_scenario(Path(folder), map_file(name), robots=fleet(1)))
            except InputError as error:
                expect(False, f"{name} could not be loaded: {error}")
            else:
                measure(name, site, arguments.pictures)
    exit_if_missed()


if __name__ == "__main__":
    main()
