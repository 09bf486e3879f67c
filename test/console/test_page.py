"""The page, in real Chromium, on a simulated fleet."""

import pytest
from support import console_page as steps
from support.browser import chromium
from support.cli import METHOD
from support.console import serving, webhook
from support.console_page import supervising
from support.floors import fleet_at, floor_plan, write_scenario
from support.waiting import wait_until

from epc_coverage.scenario.loading import read_scenario

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)></b>&amp;"
TWO_ROOMS = floor_plan(7, 3, walls=[(3.5, 0, 3.6, 1), (3.5, 1.9, 3.6, 3)])


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def site(tmp_path):
    return write_scenario(tmp_path, TWO_ROOMS, robots=fleet_at((1, 1, 0), (5, 1, 0)))


def test_from_a_bare_map_to_an_alert(browser, tmp_path):
    with (
        webhook() as hook,
        serving(
            steps.bare_map(tmp_path), *METHOD, "--webhook", hook.url, "--out", tmp_path / "out"
        ) as console,
        supervising(browser, console.url) as user,
    ):
        steps.draw_a_site(user)
        user.press("Save and run")
        user.sees("#zones", "Every 10")
        steps.check_the_file(tmp_path / "map_site.yaml")
        user.page.get_by_label("Speed").select_option("20×")
        steps.see_the_wall_obeyed(console, tmp_path / "out")
        steps.pause_a_robot_and_close_the_ward(user, console)
        user.press("Wedge tb2")
        steps.see_the_alert(user, hook)
        user.press("Free tb2")
        user.page.locator("#alerts li", has_text="tb2").wait_for(state="detached")
        wait_until(lambda: ("cleared", "stuck") in ((m["event"], m["code"]) for m in hook.taken))

        user.go_to("Reports")
        with user.page.expect_popup() as opened:
            user.page.get_by_role("link", name="1 January 2029").click()
        opened.value.wait_for_selector("#replay[aria-busy=false]", timeout=120_000)
        assert "tb2 is stuck" in opened.value.inner_text("#incidents")
        assert console.token not in opened.value.url + user.page.url


def test_rooms_are_found_split_merged_and_undone_and_an_edit_elsewhere_is_kept(browser, site):
    with (
        serving(site, *METHOD, "--speedup", 0) as console,
        supervising(browser, console.url) as user,
    ):
        user.go_to("Draw")
        user.press("Find rooms")
        user.sees("#items", "Room 2")
        user.click_at((1, 2))
        user.fill("Name", "Hall")
        user.press("Split…")
        user.drag((1.5, 0.1), (1.5, 2.9))
        user.sees("#items", "Hall 1")
        user.press("Merge…")
        user.click_at((5, 2))
        user.page.locator("#items li", has_text="Room 2").wait_for(state="detached")
        user.page.keyboard.press("Control+z")
        user.sees("#items", "Room 2")
        user.press("Redo")

        user.press("Virtual wall")
        user.drag((6, 0.02), (6, 2.98))
        user.sees("#cut-off", "Behind a keep-out")
        user.press("Delete")
        user.sees("#reach", "No room is cut off")
        user.click_at((1, 2))
        user.fill("Open hours", "late")
        user.sees("#draft-fault", "Hall 1, hours[0]: 'late' is not a range of hours")
        user.press("Undo")

        site.write_text(site.read_text() + "name: Theirs  # kept\n")
        user.press("Save")
        user.sees("#toast", "Nothing was saved")
        user.press("Load it, and keep my changes")
        user.page.wait_for_selector("#draft-fault", state="hidden")
        user.press("Save")
        user.sees("#file", "Saved in")
        scenario = read_scenario(site)
        spans = [[f(x for x, _ in zone.corners) for f in (min, max)] for zone in scenario.zones]
        assert spans == [pytest.approx(span, abs=0.15) for span in ([1.5, 7], [0, 1.5])]
        assert "name: Theirs  # kept" in site.read_text()
        user.press("Undo")
        user.press("Save")
        wait_until(lambda: not read_scenario(site).zones)


def test_typing_costs_no_click_or_drag_and_a_mistyped_field_stops_a_save(browser, site):
    zones = "[{name: A, rect: [0, 2, 2, 3]}, {name: B, polygon: [[4, 2], [6, 2], [6, 3], [4, 3]]}]"
    site.write_text(site.read_text() + f"zones: {zones}\n")
    with (
        serving(site, *METHOD, "--speedup", 0) as console,
        supervising(browser, console.url) as user,
    ):
        field = user.page.locator("#form").get_by_label
        user.go_to("Draw")
        user.page.locator("[data-add=point]").click()
        user.click_at((3, 0.5))
        user.sees("#items", "Point 1")
        user.page.keyboard.press("Control+z")
        user.click_at((0.5, 2.3))
        field("Name").fill("Ward")
        user.drag((2, 2), (2.5, 1.5))
        field("Deadline").fill("1h")
        user.click_at((4.5, 2.3))
        user.page.mouse.dblclick(*user.pixel_of((6, 3)))
        field("Deadline").fill("30")
        user.press("Save")
        user.sees("#toast", "Nothing was saved")
        field("Deadline").fill("30m")
        user.press("Save")
        user.sees("#file", "Saved in")
    ward, other = read_scenario(site).zones
    assert (ward.name, ward.every, other.every, len(other.polygon)) == ("Ward", 3600, 1800, 3)
    assert ward.rect == pytest.approx((0, 1.5, 2.5, 3), abs=0.03)


def test_a_finger_and_the_keyboard_can_draw_and_a_name_stays_text(browser, site):
    with serving(site, *METHOD, "--speedup", 5) as console:
        with supervising(browser, console.url, 390, 760, has_touch=True, is_mobile=True) as user:
            user.go_to("Draw")
            user.button("Zone by corners").tap()
            for corner in ((0.5, 1.5), (3, 1.5), (3, 2.8), (0.5, 1.5)):
                user.page.touchscreen.tap(*user.pixel_of(corner))
            user.fill("Name", MARKUP)
            user.button("Save").tap()
            user.sees("#file", "Saved in")
            user.page.locator("#items button").last.scroll_into_view_if_needed()
            box = user.page.locator("#pause-all").bounding_box()
            assert 0 <= box["y"] < 100
            assert user.page.evaluate("document.querySelector('main').scrollWidth") <= 390

        with supervising(browser, console.url) as user:
            page = user.page

            def tab_to(text):
                for _ in range(80):
                    page.keyboard.press("Tab")
                    focused = "document.activeElement.ariaLabel ?? document.activeElement.innerText"
                    if page.evaluate(focused).endswith(text):
                        return page.keyboard.press("Enter")
                raise AssertionError(f"{text} cannot be reached")

            user.sees("#robots", "tb1")
            tab_to("Draw")
            user.checked()
            tab_to("Point")
            page.keyboard.press("Enter")
            page.keyboard.type("Meter\t")
            tab_to("Save and run")
            user.sees("#zones", "Meter")
            tab_to(f"Close {MARKUP}")
            for place in ("#zones", "#orders", "#toast", "#map"):
                user.sees(place, MARKUP)
            assert page.locator("img[src=x]").count() == 0
            tab_to("Pause all")
            user.sees("#fleet-summary", "2 paused")
        triangle, meter = read_scenario(site).zones
        assert (triangle.name, len(triangle.polygon)) == (MARKUP, 3)
        # The site lies a little right of the cross, to clear the zoom buttons.
        assert meter.point == pytest.approx((3.35, 1.5), abs=0.05)
        day = console.get("reports")[0]["date"]
        assert "&lt;img src=x" in (report := console.get(f"reports/{day}"))
        assert "<img src=x" not in report


def test_a_lost_connection_shows_and_mends_itself_and_a_viewer_has_no_orders(browser, site):
    flags = *METHOD, "--state", site.with_name("state")
    with serving(site, *flags) as first:
        url = first.url.replace(first.token, first.viewer_token)
        with supervising(browser, url) as user:
            user.sees("#robots", "tb2")
            assert not user.page.locator("#pause-all").is_visible()
            assert not user.button("Pause tb1").is_visible()
            first.process.terminate()
            user.sees("#offline", "No connection")
            first.process.wait()
            with serving(site, *flags, "--port", first.port) as second:
                second.post("robots/tb1/pause")
                user.sees("#robots", "Paused")
                assert not user.page.locator("#offline").is_visible()
                user.page.goto(second.url.replace(second.token, "wrong"))
                user.sees("#sign-in", "does not know this token")
                user.page.get_by_label("Token").fill(second.url)
                user.press("Open the console")
                user.page.locator("#pause-all").wait_for()
