"""Opens a page in headless Chromium, and notes what it logs and asks for."""

import contextlib
import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextlib.contextmanager
def chromium():
    api = pytest.importorskip("playwright.sync_api", reason="no playwright; see `make test`")
    if not (program := next(filter(None, map(shutil.which, _NAMES)), None)):
        pytest.skip("no Chromium on the PATH")
    with api.sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def opened(browser, path, width=1200, height=800, **options):
    """The page must log nothing, and ask for nothing but itself."""
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(120_000)
    logged, asked = [], []
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(str(error)))
    page.on("request", lambda request: asked.append(request.url))
    with contextlib.closing(page):
        page.goto(path.absolute().as_uri())
        if options.get("java_script_enabled", True) and page.locator("#replay").count():
            page.wait_for_selector("#replay[aria-busy=false]")
        yield page
        assert logged == []
        assert [url for url in asked if not url.startswith("data:")] == [path.absolute().as_uri()]
