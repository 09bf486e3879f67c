"""Headless Chromium, and its screenshots for the manual."""

from __future__ import annotations

import contextlib
import io
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@contextlib.contextmanager
def browser_page(width: int, height: int) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if not (program := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        raise SystemExit("This needs Chromium on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield browser.new_page(viewport={"width": width, "height": height})


def save_screenshot(page: Any, path: Path) -> None:
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    shot.quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)
