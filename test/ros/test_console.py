"""The console's page on real nodes, over DDS."""

import contextlib
import json

import pytest

pytest.importorskip("rclpy")

from support import console_page as steps
from support.browser import chromium
from support.cli import epc
from support.console import running_console, serving, webhook
from support.floors import ROOT
from support.ros import python_process
from support.waiting import wait_until

from epc_coverage.deploy.fleet import plan_fleet

pytestmark = pytest.mark.slow


def test_from_a_bare_map_to_an_alert(tmp_path):
    source, out = tmp_path / "map_site.yaml", tmp_path / "out"
    with contextlib.ExitStack() as stack:
        hook, flags = stack.enter_context(webhook()), ["--live", "--out", out, "--webhook"]
        console = stack.enter_context(serving(steps.bare_map(tmp_path), *flags, hook.url))
        browser = stack.enter_context(chromium())
        user = stack.enter_context(steps.supervising(browser, console.url))
        steps.draw_a_site(user)
        user.press("Save")
        user.sees("#file", "Saved in")
        steps.check_the_file(source)
        user.go_to("Watch")
        user.sees("#quiet", "No robot is being heard")

        cheap = "planner: bellman-ford\nlaw: voronoi\nevents: [{time: 90, wedge: tb2}]\n"
        source.write_text(source.read_text() + cheap)
        given = {"scenario": source, "backend": "sim", "speedup": 6, "console": "true"}
        given |= {"console_port": 0, "out": tmp_path / "recording"}
        plan = plan_fleet({key: str(value) for key, value in given.items()}, ROOT, tmp_path)
        *nodes, launched = plan.programs
        for process in nodes:
            stack.enter_context(python_process(*process.words[1:]))
        user.sees("#zones", "Every 10")
        user.sees("#robots", "Working")
        steps.see_the_wall_obeyed(console, out)
        steps.pause_a_robot_and_close_the_ward(user, console)
        steps.see_the_alert(user, hook)

        # To save changes nothing for the robots, until it is applied.
        user.go_to("Draw")
        user.page.locator("[data-add=point]").click()
        user.click_at((1, 2))
        user.press("Save and apply…")
        user.sees("#question", "Added the zone 'Point 1'.")
        user.press("Cancel")
        assert [zone["name"] for zone in console.get("zones")] == ["Ward"]
        user.press("Apply to the fleet…")
        user.press("Apply")
        user.sees("#orders", "Apply the saved site: ✓ Confirmed by tb1, tb2, tb3.")
        user.sees("#zones", "Point 1")
        user.page.wait_for_selector("#unapplied", state="hidden")
        user.press("Mark a spill")
        user.click_at((1, 1))
        user.sees("#orders li:has-text('spill')", "Confirmed by tb1, tb2, tb3.")
        user.press("Pause all")
        user.sees("#fleet-summary", "3 paused")
        x, y, yaw = console.get("status")["robots"][0]["pose"]
        assert console.post("robots/tb1/pose", {"x": x, "y": y, "yaw": yaw})["confirmed"]

        # One that starts now learns what was covered before, and reads the monitor's recording.
        late = stack.enter_context(running_console(*launched.words[1:]))
        said = json.loads(epc("status", source, "--json", "--timeout", "2").out)
        visited = console.get("zones")[0]["visited"]
        wait_until(lambda: late.get("zones")[0]["visited"] == pytest.approx(visited, abs=0.05))
        status = late.get("status")
        assert visited > 0.1
        assert (status.keys(), status["robots"][0].keys()) == (
            said.keys(),
            said["robots"][0].keys(),
        )
        assert status["closed_zones"] == said["closed_zones"]
        assert ("tb2", "stuck") in [(row["robot"], row["code"]) for row in late.get("incidents")]
