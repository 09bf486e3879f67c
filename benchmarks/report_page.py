"""The size of report.html, and its picture in the manual."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import (
    IMAGES,
    ROOT,
    fleet,
    load_site,
    map_file,
    print_table,
    run_parts,
    timed_epc,
    write_scenario,
)
from PIL import Image

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.replay.frames import ReplayFrames
from epc_coverage.results.writing import Run, write_result
from epc_coverage.robot.messages import DRIVING, Beacon, Status

SHIFT_S = 8 * 3600


def _megabytes(folder: Path) -> str:
    return f"{(folder / 'report.html').stat().st_size / 1e6:.1f}"


def simulated(folder: Path) -> None:
    """Five robots for eight hours in the hospital."""
    timed_epc(
        "simulate", map_file("hospital"), "--robots", 5, "--duration", SHIFT_S, "--out", folder
    )
    print_table(("Map", "Robots", "MB"), [("hospital", 5, _megabytes(folder))])


def crowded(folder: Path) -> None:
    """Robots that wander at random for eight hours, through walls, which packs far worse."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, count in (("house", 5), ("warehouse", 50)):
            site = load_site(write_scenario(folder, map_file(name), robots=fleet(count)))
            frames, status, random = (
                ReplayFrames(site, SHIFT_S),
                Status(DRIVING),
                np.random.default_rng(0),
            )
            floor = site.grid.centres(*np.nonzero(site.floor))
            low, span = floor.min(axis=0), np.ptp(floor, axis=0)
            places, yaws = random.uniform(0, span, (count, 2)), random.uniform(0, 7, count)
            for second in range(SHIFT_S + 1):
                yaws += random.normal(0, 0.3, count)
                places += 0.35 * np.column_stack([np.cos(yaws), np.sin(yaws)])
                reflected = low + np.abs((places + span) % (2 * span) - span)
                for robot, (x, y) in enumerate(reflected.tolist()):
                    frames.add(Beacon(robot, float(second), Pose(x, y, 0.0), status))
            frames.finish()
            run = Run(frames, "", "made-up rows", [status] * count, [])
            write_result(folder, site, 0, [None] * count, run)
            yield name, count, _megabytes(folder), f"{frames.field.interval} s"

    print_table(("Map", "Robots", "MB", "Between frames"), rows())


def picture(folder: Path) -> None:
    """docs/images/report.png: the top of the demo's report."""
    from support.browser import chromium, opened

    timed_epc("simulate", ROOT / "config" / "demo.yaml", "--out", folder)
    with chromium() as browser, opened(browser, folder / "report.html", 1040, 850) as page:
        page.fill("#time", "700")
        page.locator("#time").blur()
        shot = Image.open(io.BytesIO(page.screenshot()))
    shot.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
        IMAGES / "report.png", optimize=True
    )


if __name__ == "__main__":
    run_parts(__doc__, simulated, crowded, picture)
