"""The report in real Chromium."""

import base64
import io
import json
import shutil

import numpy as np
import pytest
from PIL import Image
from support import eventful_run, scripted_run
from support.browser import chromium, opened
from support.cli import METHOD, succeed
from support.scripted_run import BOTTOM, END, LEFT, ZONE

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.page import scales
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.results.replay import field_frames

pytestmark = pytest.mark.slow

EPOCH = 1_930_000_000


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return scripted_run.scripted_site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def out(site, tmp_path_factory):
    return scripted_run.record(site, tmp_path_factory.mktemp("run") / "out")


@pytest.fixture(scope="module")
def page(browser, out):
    with opened(browser, out / "report.html") as shown:
        yield shown


def scrub(page, time, layer="level"):
    page.check(f"[name=layer][value={layer}]")
    page.fill("#time", str(round(time / END * int(page.get_attribute("#time", "max")))))


def workspace(page, site):
    """The colour of each coverable cell. The floor fills the map, at a cell per pixel."""
    data = page.locator("#field").evaluate("canvas => canvas.toDataURL()")
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(data.partition(",")[2]))))
    return pixels[::-1][site.coverable][:, :3] / 255


def shares(colours, scale):
    """Places on a scale; NaN for other colours."""
    distances = np.abs(colours[:, None] - np.array(scale)).max(axis=2)
    return np.where(distances.min(axis=1) < 0.004, distances.argmin(axis=1), np.nan) / (
        len(scale) - 1
    )


def on_screen(page, x, y, section="#replay"):
    plan = page.locator(f"{section} .plan")
    plan.scroll_into_view_if_needed()
    box = plan.bounding_box()
    return box["x"] + box["width"] * (x - LEFT) / 8, box["y"] + box["height"] * (
        1 - (y - BOTTOM) / 3
    )


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def assert_shows_the_field(page, site, time):
    shown = shares(workspace(page, site), scales.LEVELS)
    true = scripted_run.field_at(site, time).levels(time) / site.demand.target
    # The border between the regions covers a few cells.
    assert np.isnan(shown).sum() <= 30
    assert np.nanmax(np.abs(shown - true)) < 0.012


def test_scrubbing_either_way_shows_the_field_of_that_time(page, site):
    pictures = set()
    for time in (10, 90, 0, 50, 100):
        scrub(page, time)
        assert page.inner_text("#clock") == f"0:{time // 60:02}:{time % 60:02}"
        assert_shows_the_field(page, site, time)
        pictures.add(workspace(page, site).tobytes())
    assert len(pictures) == 5


def test_the_screen_changes_between_frames_too(page):
    pictures = set()
    for time in (31, 32):
        scrub(page, time)
        pictures.add(page.locator("#replay .plan").screenshot())
    assert len(pictures) == 2


def test_robots_and_regions_are_as_they_were(page, site):
    for time, states, owners in (
        (33, ["driving"] * 2, [0, 1]),
        (80, ["driving", "failed"], [0, 0]),
    ):
        scrub(page, time, "region")
        assert page.locator("#states .muted").all_inner_texts() == states
        colours = workspace(page, site)
        for robot, owner in enumerate(owners):
            x, y, _ = scripted_run.pose_at(robot, time)
            place = on_screen(page, x, y)
            assert middle(page.locator(".robot").nth(robot)) == pytest.approx(place, abs=1.5)
            colour = colours[site.cell_index[site.grid.cell_at(x, y)]]
            assert colour == pytest.approx(robot_colour(owner), abs=0.004)


def test_overdue_floor_is_marked(page, site):
    scrub(page, 80, "deadline")
    late = 80 - scripted_run.field_at(site, 80).swept_at > site.demand.every
    assert 0 < late.mean() < np.isfinite(site.demand.every).mean()
    overdue, border = (
        np.isclose(workspace(page, site), c).all(axis=1) for c in (scales.OVERDUE, scales.WALL)
    )
    assert np.array_equal(overdue, late & ~border)


def test_pointing_reads_a_spot(page):
    scrub(page, 100)
    # The second robot passed here at 50 s, and its last step over the spot ended at 50.75 s.
    for (x, y), words in (
        (
            scripted_run.pose_at(1, 50)[:2],
            f"{0.5 ** (49.25 / 40):.0%} of target, visited 0:00:49 ago",
        ),
        ((-1.5, 11.4), "x -1.5 m, y 11.4 m: not yet visited"),
        ((4, 11), "not coverable"),
    ):
        page.mouse.move(*on_screen(page, x, y))
        assert words in page.inner_text("#probe")


def test_the_keyboard_plays_pauses_and_scrubs(page):
    scrub(page, 0)
    page.select_option("#speed", "1")
    page.focus("[name=layer]:checked")
    for key in ("ArrowRight", "Tab", "Enter"):
        page.keyboard.press(key)
    page.wait_for_selector("#time:not([aria-valuetext='0:00:00'])")
    page.keyboard.press("Space")
    paused_at = page.input_value("#time")
    page.wait_for_timeout(300)
    assert (page.input_value("#time"), page.inner_text("#play")) == (paused_at, "Play")
    assert page.is_checked("[value=deadline]")
    for key in ("Tab", "End"):
        page.keyboard.press(key)
    assert page.get_attribute("#time", "aria-valuetext") == "0:01:40"


def test_the_worst_spots_are_pinned_and_names_stay_text(page, out):
    spots = json.loads((out / "summary.json").read_text(encoding="utf-8"))["worst_spots"]
    for spot, pin in zip(spots, page.locator("#spots .pin").all(), strict=True):
        place = on_screen(page, spot["x"], spot["y"], "#spots")
        assert middle(pin) == pytest.approx(place, abs=1.5)
    assert page.locator("[aria-label=Zones] th[scope=row]").first.inner_text() == ZONE
    assert page.locator("[onerror]").count() == 0


def test_a_phone_shows_it_without_scrolling_sideways(browser, out):
    with opened(browser, out / "report.html", 340, is_mobile=True, has_touch=True) as phone:
        widths = []
        for zoom in ("1", "4"):
            phone.select_option("#zoom", zoom)
            widths.append(phone.locator("#replay .plan").bounding_box()["width"])
            assert phone.evaluate("document.documentElement.scrollWidth") == 340
        assert widths[1] > 4 * widths[0] > 4 * 240
        phone.tap("#play")
        phone.wait_for_selector("#time:not([aria-valuetext='0:01:40'])")


def test_without_a_script_the_rest_shows_even_floor_out_of_reach(browser, out):
    with opened(browser, out / "report.html", java_script_enabled=False) as still:
        assert still.is_visible("#unavailable")
        assert not still.is_visible("#play")
        picture = Image.open(io.BytesIO(still.locator("#regions .plan").screenshot()))
    locked_room = np.asarray(picture.convert("RGB"))[20:-20, -picture.width // 5 : -20] / 255
    assert np.abs(locked_room - scales.OUT_OF_REACH).max(axis=2).min() < 0.02


def test_a_thinned_replay_stops_only_where_the_field_is_known(browser, site, out, tmp_path):
    folder = shutil.copytree(out, tmp_path / "out")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(field_frames, "_MOST_VISITS", 6000)
        succeed("report", folder)
    with opened(browser, folder / "report.html") as thinned:
        last = int(thinned.get_attribute("#time", "max"))
        assert 2 <= last <= 5
        for stop in range(last + 1):
            thinned.fill("#time", str(stop))
            _, minutes, seconds = map(int, thinned.inner_text("#clock").split(":"))
            assert_shows_the_field(thinned, site, 60 * minutes + seconds)


def test_a_shift_of_a_real_fleet_has_dates_and_no_robot_without_a_pose(browser, site, tmp_path):
    live = LiveRecording(tmp_path, site, 0, False, EPOCH)
    for tick in scripted_run.ticks():
        for beacon in tick[: 1 if tick[0].stamp > scripted_run.FAILS_AT else 2]:
            live.add(beacon, EPOCH + beacon.stamp)
    live.close([None, None])
    succeed("report", tmp_path, "--from", 50)
    with opened(browser, next(tmp_path.glob("shifts/*/report.html"))) as shift:
        assert shift.inner_text("#clock") == "2031-02-27 23:08:20 UTC"
        assert shift.locator("#states .muted").all_inner_texts() == ["driving", "no pose"]
        assert shift.locator(".robot:visible").count() == 1
        shift.fill("#time", "0")
        assert shift.locator(".robot:visible").count() == 2
        assert_shows_the_field(shift, site, 50)


def test_a_partition_has_a_page_without_a_replay(browser, site, tmp_path):
    succeed("partition", site.scenario.source, "--out", tmp_path, *METHOD)
    with opened(browser, tmp_path / "report.html") as split:
        assert split.locator("#regions .name").all_inner_texts() == ["tb1", "tb2"]
        assert split.locator("script").count() == 0


def test_people_walk_and_incidents_are_marked_while_they_last(browser, tmp_path):
    with opened(browser, eventful_run.record(tmp_path) / "report.html") as page:
        for time, marks in ((5, 0), (45, 1), (55, 0), (80, 2)):
            scrub(page, time)
            assert page.locator("#replay .plan .alarm:visible").count() == marks
            left = page.locator("#replay .plan .person").first.evaluate("dot => dot.style.left")
            x, _ = eventful_run.people_at(time)[0]
            assert float(left[:-1]) == pytest.approx(100 * (x - LEFT) / 8, abs=0.1)
        assert page.locator("#incidents td.words").count() == 6
        assert page.locator("#incidents .plan :is(.bump, .cliff)").count() == 2
