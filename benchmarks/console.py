"""The console under load, and its pictures: python benchmarks/console.py [PART ...]"""

from __future__ import annotations

import asyncio
import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import psutil
from common import (
    IMAGES,
    ROOT,
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    print_table,
    run_parts,
    write_scenario,
)
from rigs.browser import browser_page, save_screenshot

from epc_coverage.world.rooms import find_rooms

ROBOTS, VIEWERS = 20, 10
MOST_FIRST_PICTURE_S, MOST_AGE_S, MOST_KB_PER_S = 2.0, 0.5, 50
# From a quarter of the time to its end. By then the robots have annealed their tours.
MOST_GROWTH_MB = 5
_HAS_PICTURE = """() => document.querySelector(".pin.robot")
    && document.querySelector("img.coverage")
    && [...document.images].every((image) => image.complete)"""
# At moments that have nothing to do with the updates, so the time between those counts too.
_SAMPLE_AGES = """async () => {
    const { parts } = await import("./static/api.js");
    window.ages = [];
    setInterval(() => ages.push(Date.now() / 1000 - parts.poses.heard_at), 97);
}"""


@contextlib.contextmanager
def _console(*words: object) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "epc_coverage", "serve", *map(str, words), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip(), psutil.Process(process.pid)
        finally:
            process.terminate()


async def _view(url: str, seconds: float) -> float:
    """As a page does. The most kB/s of any minute."""
    address, _, token = url.partition("?token=")
    began, minutes = time.monotonic(), np.zeros(int(seconds // 60) + 2)
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(f"{address}api/v1/socket", protocols=["epc", token]) as socket,
    ):
        while time.monotonic() < began + seconds:
            size = len((await socket.receive_str()).encode())
            minutes[int((time.monotonic() - began) // 60)] += size
            await socket.send_str("more")
    return float(minutes.max() / 60e3)


async def _view_all(url: str, seconds: float) -> float:
    return max(await asyncio.gather(*(_view(url, seconds) for _ in range(VIEWERS - 1))))


def _load(name: str, scenario: Path, minutes: int) -> tuple[object, ...]:
    with _console(scenario) as (url, server), browser_page(1360, 820) as page:
        began = time.perf_counter()
        page.goto(url)
        page.wait_for_function(_HAS_PICTURE, timeout=0)
        from_start_s = time.perf_counter() - began
        page.wait_for_selector("#robots :text('Working')", timeout=0)
        page.goto("about:blank")
        with ThreadPoolExecutor(1) as others:
            rate = others.submit(asyncio.run, _view_all(url, 60 * minutes))
            began = time.perf_counter()
            page.goto(url)
            page.wait_for_function(_HAS_PICTURE)
            first_s = time.perf_counter() - began
            page.evaluate(_SAMPLE_AGES)
            ages, megabytes = [], []
            for minute in range(minutes):
                page.wait_for_timeout(60_000)
                ages += (latest := page.evaluate("ages.splice(0)"))
                megabytes.append([p.memory_info().rss / 1e6 for p in (server, *server.children())])
                print(
                    f"minute {minute + 1}: oldest {max(latest):.2f} s, MB", np.round(megabytes[-1])
                )
    early, last = np.sum(megabytes[minutes // 4]), np.sum(megabytes[-1])
    p99, oldest = np.quantile(ages, 0.99), max(ages)
    expect(first_s <= MOST_FIRST_PICTURE_S, f"{name}: the first picture takes {first_s:.1f} s")
    expect(
        oldest < MOST_AGE_S,
        f"{name}: {np.mean(np.array(ages) >= MOST_AGE_S):.2%} of the time, poses are old",
    )
    expect(rate.result() < MOST_KB_PER_S, f"{name}: a viewer gets {rate.result():.0f} kB/s")
    expect(last - early < MOST_GROWTH_MB, f"{name}: memory grows by {last - early:.0f} MB")
    return (
        name,
        f"{first_s:.2f} s, {from_start_s:.1f} s",
        f"{np.median(ages):.2f} s, {p99:.2f} s, {oldest:.2f} s",
        f"{rate.result():.1f}",
        f"{early:.0f}, {last:.0f}",
    )


def viewers(folder: Path) -> None:
    """20 simulated robots in real time, a zone per room, and 10 viewers, for EPC_MINUTES=60."""

    def row(name: str) -> tuple[object, ...]:
        rooms = enumerate(find_rooms(load_site(map_file(name))), 1)
        zones = [{"name": f"Room {n}", "polygon": np.array(room).tolist()} for n, room in rooms]
        keys: dict[str, Any] = {"robots": fleet(ROBOTS), "zones": zones, "every": "10m"}
        scenario = write_scenario(folder, map_file(name), half_life="10m", **keys)
        return _load(name, scenario, int(os.environ.get("EPC_MINUTES", 60)))

    headings = "First picture: running, just started", "Age of poses: median, 99%, most", "kB/s"
    print_table(("Map", *headings, "MB: at a quarter, at the end"), map(row, map_names("office")))


def pictures(_: Path) -> None:
    """docs/images/console.png and console_draw.png: the clinic, with a robot that is wedged."""
    flags = "--start", "2031-03-07T21:40", "--speedup", 100
    with (
        _console(ROOT / "config" / "clinic.yaml", *flags) as (url, _),
        browser_page(1280, 720) as page,
    ):
        page.set_default_timeout(0)
        page.goto(url)
        page.wait_for_function("() => document.querySelector('#time').textContent >= '22:08'")
        page.get_by_label("Speed").select_option("5×")
        page.get_by_role("button", name="Wedge").first.click()
        page.wait_for_selector("#alerts li")
        save_screenshot(page, IMAGES / "console.png")
        page.get_by_role("button", name="Free").click()
        page.wait_for_selector("#alerts li", state="detached")
        page.get_by_role("link", name="Draw", exact=True).click()
        page.wait_for_selector("#reach[aria-busy=false]")
        page.locator("#items button", has_text="Exam A").click()
        page.evaluate("document.querySelector('#draw-panel').scrollTo(0, 0)")
        save_screenshot(page, IMAGES / "console_draw.png")


if __name__ == "__main__":
    run_parts(__doc__, viewers, pictures)
