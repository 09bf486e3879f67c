"""The size of report.html, the cost of its video, and their pictures in the manual."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import (
    IMAGES,
    ROOT,
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    print_row,
    print_table,
    run_parts,
    timed_epc,
    write_scenario,
)
from PIL import Image
from rigs.browser import browser_page, save_screenshot

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.replay.frames import ReplayFrames
from epc_coverage.results.writing import Run, write_result
from epc_coverage.robot.messages import DRIVING, Beacon, Status

SHIFT_S = 8 * 3600
MOST_MEGABYTES, MOST_VIDEO_MEMORY_MB = 10, 1000


def _megabytes(case: str, folder: Path) -> str:
    size = (folder / "report.html").stat().st_size / 1e6
    expect(size < MOST_MEGABYTES, f"{case}: the report has {size:.1f} MB")
    return f"{size:.1f}"


def simulated(folder: Path) -> None:
    """Five robots for eight hours."""
    print_table(("Map", "Robots", "MB"))
    for name in map_names("office"):
        timed_epc("simulate", map_file(name), "--robots", 5, "--duration", SHIFT_S, "--out", folder)
        print_row(name, 5, _megabytes(name, folder))


def crowded(folder: Path) -> None:
    """Robots that wander at random for eight hours, through walls, which packs far worse."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, count in itertools.product(map_names("office"), (5, 50)):
            site = load_site(write_scenario(folder, map_file(name), robots=fleet(count)))
            frames = ReplayFrames(site, SHIFT_S)
            status = Status(DRIVING)
            random = np.random.default_rng(0)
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
            yield (
                name,
                count,
                _megabytes(f"{name}, {count} robots", folder),
                f"{frames.field.interval} s",
            )

    print_table(("Map", "Robots", "MB", "Between frames"), rows())


def video(folder: Path) -> None:
    """`epc report --video` of five robots, after a short run and after a long one."""
    print_table(("Map", "Run", "Format", "Seconds", "Peak MB", "File MB"))
    for name, duration in itertools.product(map_names("office"), ("10m", "8h")):
        out = folder / "result"
        timed_epc("simulate", map_file(name), "--robots", 5, "--duration", duration, "--out", out)
        for file in (folder / "replay.mp4", folder / "replay.gif"):
            seconds, peak = timed_epc("report", out, "--video", file)
            expect(
                peak < MOST_VIDEO_MEMORY_MB, f"{name}, {duration}: {file.name} took {peak:.0f} MB"
            )
            size = file.stat().st_size / 1e6
            print_row(name, duration, file.suffix, f"{seconds:.0f}", f"{peak:.0f}", f"{size:.1f}")


def figures_picture(folder: Path) -> None:
    """docs/images/figures.png: three of the demo's figures."""
    timed_epc("simulate", ROOT / "config" / "demo.yaml", "--out", folder / "result")
    timed_epc("report", folder / "result", "--figures", folder, "--format", "png")
    parts = [Image.open(folder / f"{name}.png") for name in ("coverage", "regions", "error")]
    pitch = round(1.04 * parts[0].width)
    row = Image.new("RGB", (pitch * len(parts), max(part.height for part in parts)), "white")
    for place, part in enumerate(parts):
        row.paste(part, (place * pitch, 0))
    row.reduce(2).save(IMAGES / "figures.png", optimize=True)


def picture(folder: Path) -> None:
    """docs/images/report.png: the top of the demo's report."""
    timed_epc("simulate", ROOT / "config" / "demo.yaml", "--out", folder)
    _save_top(folder, "report.png", 1200)


def service_picture(folder: Path) -> None:
    """docs/images/service.png: the proof of service of the clinic's Friday night."""
    when = "--start", "2031-03-07T18:00", "--duration", "14h"
    timed_epc("simulate", ROOT / "config" / "clinic.yaml", *when, "--out", folder)
    _save_top(folder, "service.png", 900)


def _save_top(folder: Path, name: str, height: int) -> None:
    with browser_page(1040, height) as page:
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("#replay[aria-busy=false]")
        page.fill("#time", "700")
        page.locator("#time").blur()
        page.evaluate("scrollTo(0, 0)")
        save_screenshot(page, IMAGES / name)


if __name__ == "__main__":
    run_parts(__doc__, simulated, crowded, video, figures_picture, picture, service_picture)
