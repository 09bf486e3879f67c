"""The console's page in Chromium, used as a supervisor would."""

import contextlib
import csv

import numpy as np

from epc_coverage.scenario.loading import read_scenario
from support.floors import floor_plan, write_map
from support.waiting import wait_until

WALL_X, WALL_TOP = 2.0, 1.6
_PIXEL_OF = """async ([x, y]) => {
    const { map } = await import("./static/map.js");
    const box = map.getContainer().getBoundingClientRect();
    const pixel = map.latLngToContainerPoint([y, x]);
    return [pixel.x + box.left, pixel.y + box.top];
}"""


class Supervisor:
    def __init__(self, page):
        self.page = page

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=name.isalpha())

    def press(self, name):
        self.button(name).click()

    def go_to(self, view):
        self.page.get_by_role("link", name=view, exact=True).click()
        self.page.wait_for_selector(f"#{view.lower()}-panel")
        if view == "Draw":
            self.checked()

    def checked(self):
        self.page.wait_for_selector("#reach[aria-busy=false]")

    def sees(self, selector, text):
        self.page.locator(selector, has_text=text).first.wait_for()

    def pixel_of(self, place):
        return self.page.evaluate(_PIXEL_OF, place)

    def click_at(self, *places):
        for place in places:
            self.page.mouse.click(*self.pixel_of(place))

    def drag(self, start, end):
        self.page.mouse.move(*self.pixel_of(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel_of(end), steps=3)
        self.page.mouse.up()

    def fill(self, label, text):
        field = self.page.locator("#form").get_by_label(label).first
        field.fill(text)
        field.press("Tab")


@contextlib.contextmanager
def supervising(browser, url, width=1280, height=800, **options):
    """No script may fail, and the page may ask no other server for anything."""
    context = browser.new_context(viewport={"width": width, "height": height}, **options)
    page, failures, asked = context.new_page(), [], []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: failures.append(error.stack))
    page.on("request", lambda request: asked.append(request.url))
    with contextlib.closing(context):
        page.goto(url)
        try:
            yield Supervisor(page)
        finally:
            assert failures == []
        assert [each for each in asked if not each.startswith((url.split("?")[0], "data:"))] == []


def bare_map(folder):
    return write_map(folder, floor_plan(4, 2.6))


def draw_a_site(user):
    """A ward with a deadline, a wall that leaves a way round, and a dock."""
    user.go_to("Draw")
    user.page.locator("[data-add=rect]").click()
    user.drag((3.0, 1.6), (3.95, 2.55))
    user.fill("Name", "Ward")
    user.fill("Deadline", "10 min")
    user.press("Virtual wall")
    user.click_at((WALL_X, 0.02), (WALL_X, WALL_TOP))
    user.press("Finish")
    user.page.locator("[data-add=dock]").click()
    user.drag((0.5, 0.3), (0.5, 0.02))
    user.checked()


def check_the_file(path):
    scenario = read_scenario(path)
    (ward, wall), (dock,) = scenario.zones, scenario.docks
    assert (ward.name, ward.every, wall.keepout) == ("Ward", 600, True)
    drawn = [*ward.rect, *np.ravel(wall.line), *dock.pose]
    wanted = [3, 1.6, 3.95, 2.55, WALL_X, 0.02, WALL_X, WALL_TOP, 0.5, 0.3, -1.57]
    assert np.allclose(drawn, wanted, atol=0.03)


def see_the_wall_obeyed(console, out):
    def gaps():
        """From the wall, of all poses that have been recorded beside it."""
        console.get("incidents")
        lines = sorted(out.glob("*/trajectories/*.csv"))[-1:]
        rows = csv.DictReader(lines[0].read_text().splitlines()[:-1]) if lines else ()
        return np.array([float(r["x"]) - WALL_X for r in rows if float(r["y"]) < WALL_TOP])

    # The floor on both sides is swept right up to it.
    wait_until(lambda: {*np.sign((found := gaps())[np.abs(found) < 0.35])} == {-1, 1})
    assert np.abs(gaps()).min() > 0.177


def pause_a_robot_and_close_the_ward(user, console):
    user.press("Pause tb1")
    user.sees("#orders", "Pause tb1: ✓ Confirmed by tb1.")
    user.sees("#robots li[aria-label=tb1]", "Paused")
    user.press("Resume tb1")
    user.press("Close Ward")
    user.sees("#orders", "Close Ward: ✓ Confirmed by tb1, tb2, tb3.")
    user.sees("#zones", "Closed by an order.")
    user.sees("#map", "Ward: closed")
    assert console.get("status")["closed_zones"] == {"Ward": "an order"}


def see_the_alert(user, hook):
    user.sees("#alerts", "tb2 needs a person: its wheels turn but it does not move")
    user.sees("#robots li[aria-label=tb2]", "Stuck, needs a person")
    assert "alert" in user.page.title()
    wait_until(lambda: [each for each in hook.taken if each["code"] == "stuck"])
    (message,) = (each for each in hook.taken if each["code"] == "stuck")
    assert (message["event"], message["robot"]) == ("raised", "tb2")
