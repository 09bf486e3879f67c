"""`epc pause` and `epc resume`, and the monitor's services, with the test as the robots."""

import subprocess
import time

import pytest

pytest.importorskip("rclpy")

from rcl_interfaces.srv import SetParametersAtomically
from std_srvs.srv import Trigger
from support.cli import assert_refused, epc
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe, python_process
from support.stepped_follower import SteppedFollower

from epc_coverage.ros.common.conversions import to_named_values
from epc_coverage.ros.nodes.follower import FollowerNode
from epc_coverage.ros.nodes.monitor import MonitorNode
from epc_coverage.ros.operator import dispatch


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, floor_plan(4, 3), robots=fleet_at((1, 1), (2, 1), (3, 1)))


def serve(probe, name, calls, success=True):
    def answer(_, response):
        calls.append(name)
        response.success, response.message = success, "as told" if success else "stuck"
        return response

    probe.node.create_service(Trigger, name, answer)


def command(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return python_process("-m", "epc_coverage", *arguments, **pipes)


@pytest.mark.slow
def test_an_absent_robot_does_not_hold_up_the_others(site):
    calls = []
    with Probe(site) as probe, command("pause", site.scenario.source, "--timeout", "1h") as child:
        serve(probe, "/tb2/pause", calls)
        serve(probe, "/tb3/pause", calls, success=False)
        probe.spin_until(lambda: set(calls) == {"/tb2/pause", "/tb3/pause"})
        assert child.poll() is None
        probe.host(FollowerNode, "tb1", lockstep=False)
        probe.spin_until(lambda: child.poll() is not None)
        out, err = child.communicate()
    assert child.returncode == 1
    assert {"tb2: as told", "tb3: refused: stuck"} < set(out.splitlines())
    assert "error: tb3 did not confirm 'pause'" in err


@pytest.mark.slow
def test_only_the_named_robots_are_ordered(site):
    calls = []
    arguments = "resume", site.scenario.source, "tb2", "--timeout", "1h"
    with Probe(site) as probe, command(*arguments) as child:
        for name in ("/tb1/resume", "/tb2/resume", "/tb2/pause"):
            serve(probe, name, calls)
        probe.spin_until(lambda: child.poll() is not None)
        assert (child.returncode, child.stdout.read()) == (0, "tb2: as told\n")
    assert set(calls) == {"/tb2/resume"}


def test_a_robot_without_a_pose_stays_paused(site):
    with Probe(site) as probe:
        probe.host(FollowerNode, "tb1", start_paused=True)
        resume = dispatch.Dispatch(dispatch.clients_of(probe.node, "resume", ["tb1"]), 600)
        probe.spin_until(lambda: resume.advance() or resume.done)
    assert resume.answers == [("tb1", False, "refused: it has no pose yet, and stays paused")]


def test_robots_that_do_not_answer_are_named(site):
    said = epc("pause", site.scenario.source, "tb1", "tb3", "--timeout", "0.2")
    assert said.status == 1
    assert "tb3: no answer: nothing offers /tb3/pause" in said.out
    assert "tb1, tb3 did not confirm" in said.err


@pytest.mark.parametrize(("slip", "named"), [("zoens: []", []), ("zones: [", ["tb3"])])
def test_a_slip_in_the_scenario_does_not_keep_a_pause_from_the_fleet(site, slip, named):
    source = site.scenario.source
    source.write_text(f"{source.read_text()}{slip}\n")
    said = epc("pause", source, *named, "--timeout", "0.2")
    assert "nothing offers /tb3/pause" in said.out
    assert "given all the same" in said.err
    assert_refused(epc("resume", source, *named), source.name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pause", "resume", "recall", "reload", "status", "doctor"])
def test_bad_input(site, name):
    assert_refused(epc(name, site.scenario.source, "tb22"), "'tb22'", "Did you mean 'tb2'")
    assert_refused(epc(name, site.scenario.source, "--timeout", "soon"), "--timeout")
    assert_refused(epc(name, site.scenario.source.with_name("gone.yaml")), "gone.yaml")


def test_the_monitor_passes_orders_on_and_a_new_one_ends_the_last(site, monkeypatch):
    monkeypatch.setattr(dispatch, "_RELAY_TIMEOUT_S", 3600)
    calls = []
    with Probe(site) as probe:
        probe.host(MonitorNode, "")
        pause, resume = (
            probe.node.create_client(Trigger, f"/epc/{n}") for n in ("pause", "resume")
        )
        for name in ("/tb2/resume", "/tb3/resume", "/tb2/pause", "/tb3/pause"):
            serve(probe, name, calls)
        probe.spin_until(lambda: pause.service_is_ready() and resume.service_is_ready())
        resumed = resume.call_async(Trigger.Request())
        probe.spin_until(lambda: len(set(calls)) == 2)
        paused = pause.call_async(Trigger.Request())
        probe.spin_until(resumed.done)
        assert not resumed.result().success
        assert "tb1: no answer" in resumed.result().message
        serve(probe, "/tb1/resume", calls)
        serve(probe, "/tb1/pause", calls)
        probe.spin_until(paused.done)
    assert paused.result().success
    assert paused.result().message == "tb1: as told; tb2: as told; tb3: as told"
    assert "/tb1/resume" not in calls


def test_a_resume_that_is_held_up_on_its_way_does_not_undo_a_later_pause(site):
    with Probe(site) as probe:
        robot = SteppedFollower(probe)

        def begin(service):
            return dispatch.Dispatch(dispatch.clients_of(probe.node, service, ["tb1"]), 600)

        def answer_to(sent):
            probe.spin_until(lambda: sent.advance() or sent.done)
            robot.run(0.5)
            return sent.answers[0]

        held_up = begin("resume")
        # More than the clocks' comparison can be out by.
        time.sleep(0.5)
        assert answer_to(begin("pause")).obeyed
        assert "refused: it was given before" in answer_to(held_up).text
        assert robot.status.state == "paused"
        assert answer_to(begin("resume")) == ("tb1", True, "resumed")
        assert robot.status.state == "waiting"


@pytest.mark.parametrize(
    "values", [{"command": "resume"}, {"command": "go", "issued_at": 1.0}, {"issued_at": 1e30}]
)
def test_an_ordered_command_that_makes_no_sense_is_refused(site, values):
    with Probe(site) as probe:
        probe.host(FollowerNode, "tb1")
        clients = dispatch.clients_of(probe.node, "command", ["tb1"], SetParametersAtomically)
        request = SetParametersAtomically.Request(parameters=to_named_values(values))
        sent = dispatch.Dispatch(clients, 600, request)
        probe.spin_until(lambda: sent.advance() or sent.done)
    assert "refused: give nothing to read the robot's clock" in sent.answers[0].text
