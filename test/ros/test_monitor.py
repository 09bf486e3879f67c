"""What the monitor and `epc status` show, and dirty spots, with the test as the fleet."""

import json
import subprocess
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped
from PIL import Image
from rcl_interfaces.srv import SetParametersAtomically
from support.cli import assert_refused, epc
from support.floors import fleet_at, floor_plan, make_site
from support.regions import split
from support.ros import Probe, python_process
from support.shared import read_summary

from epc_coverage.robot.messages import DRIVING, Beacon, RegionUpdate, Status
from epc_coverage.robot.navigation.obstacle_packets import obstacles_to_packet
from epc_coverage.ros.common import codec, conversions, topics
from epc_coverage.ros.nodes import monitor as monitor_node
from epc_coverage.ros.operator.calls import named_request


class Fleet:
    """tb1 avoids an obstacle, and tb2's clock is an hour ahead."""

    def __init__(self, probe):
        self._site, self.talking = probe.site, {0, 1}
        self.statuses = [Status(DRIVING, charge=0.5)] * 2
        for name, outcome in zip(self._site.scenario.names, split(self._site), strict=True):
            self._send(
                probe.publisher(topics.REGION.of(name)), RegionUpdate(0.0, outcome).to_packet()
            )
        cells = obstacles_to_packet(np.array([20 * 80 + 30]))
        self._send(probe.publisher(topics.OBSTACLES.of("tb1")), cells)
        self._beacons = probe.publisher(topics.BEACONS)
        probe.node.create_timer(0.2, self._tell)

    def _tell(self):
        for n in self.talking:
            pose, status = self._site.scenario.robots[n].start_pose, self.statuses[n]
            self._send(self._beacons, Beacon(n, time.time() + 3600 * n, pose, status).to_packet())

    def _send(self, publisher, packet):
        publisher.publish(codec.encode(packet, self._site.fingerprint))


@pytest.fixture
def probe(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor_node, "_FIELD_PERIOD_S", 0.2)
    robots = fleet_at((1, 1), (3, 1))
    robots[0]["dock"] = [0.19, 1, 3.14]
    with Probe(make_site(tmp_path, floor_plan(4, 2), robots=robots, law="voronoi")) as probe:
        yield probe


def command(probe, name, *arguments):
    words = "-m", "epc_coverage", name, probe.site.scenario.source, *arguments
    with python_process(*words, stdout=subprocess.PIPE, text=True) as child:
        probe.spin_until(lambda: child.poll() is not None, seconds=300)
        return child.returncode, child.stdout.read()


def drawn(heard):
    return {(m.ns, m.id): m for m in (heard[-1].markers if heard else ()) if m.action == m.ADD}


def test_troubles_are_shown_and_a_silent_robots_region_goes(probe, tmp_path, monkeypatch):
    monkeypatch.setattr("epc_coverage.fleet.status.SILENCE_S", 4.0)
    monkeypatch.setattr("epc_coverage.ros.monitor.live_recorder._REFRESH_PERIOD_S", 0.5)
    out, fleet = tmp_path / "out", Fleet(probe)
    probe.host(monitor_node.MonitorNode, "", out=str(out))
    health, robots = probe.listen(topics.DIAGNOSTICS), probe.listen(topics.ROBOT_MARKERS)
    regions, places = probe.listen(topics.REGION_MARKERS), probe.listen(topics.OBSTACLE_MARKERS)

    def says(robot, level, words):
        return any(
            (status.name, status.level) == (f"epc/{robot}", level) and words in status.message
            for message in health[-1:]
            for status in message.status
        )

    def owners():
        return set(np.unique(Image.open(out / "regions.png"))) - {0}

    probe.spin_until(lambda: says("tb1", DiagnosticStatus.WARN, "driving; it avoids something at"))
    probe.spin_until(lambda: says("tb2", DiagnosticStatus.WARN, "s ahead"))
    assert ("charge", "0.500") in [(each.key, each.value) for each in health[-1].status[1].values]
    probe.spin_until(lambda: drawn(places).keys() == {("obstacles", 0), ("docks", 0)})
    probe.spin_until(lambda: len(drawn(regions)) == 2 and owners() == {1, 2})
    probe.spin_until(lambda: read_summary(out)["obstacles"])

    fleet.talking = {1}
    probe.spin_until(lambda: says("tb1", DiagnosticStatus.ERROR, "no beacon"))
    probe.spin_until(lambda: drawn(regions).keys() == {("regions", 1)} and owners() == {2})
    probe.spin_until(lambda: drawn(places).keys() == {("docks", 0)})
    probe.spin_until(lambda: drawn(robots)["names", 0].text == "tb1 silent 50%")
    assert read_summary(out)["obstacles"] == []


@pytest.mark.slow
def test_a_reloaded_keepout_is_shown(probe, tmp_path):
    monitor = probe.host(monitor_node.MonitorNode, "")
    places = probe.listen(topics.OBSTACLE_MARKERS)
    probe.spin_until(lambda: drawn(places).keys() == {("docks", 0)})
    zones = [{"name": "rug", "rect": [2, 0.5, 2.5, 1], "keepout": True}]
    (folder := tmp_path / "revised").mkdir()
    robots = fleet_at((1, 1), (3, 1))
    monitor.rules.revise(make_site(folder, floor_plan(4, 2), robots=robots, zones=zones))
    probe.spin_until(lambda: ("keepouts", 0) in drawn(places))


@pytest.mark.slow
def test_status_needs_no_monitor(probe):
    Fleet(probe).talking = {0}
    for seconds in (2, 6, 20, 90):
        status, out = command(probe, "status", "--json", "--timeout", seconds)
        first, second = json.loads(out)["robots"]
        if first["area_m2"] and first["obstacles"] and first["state"] != "silent":
            break
    assert status == 0
    assert [first[key] for key in ("state", "on_duty", "charge")] == ["driving", True, 0.5]
    assert (first["pose"], len(first["obstacles"])) == ([1, 1, 0], 1)
    assert first["area_m2"] == pytest.approx(probe.site.coverable.sum() * 0.05**2 / 2, rel=0.05)
    assert (second["state"], second["pose"]) == ("silent", None)
    assert second["silent_s"] >= seconds


@pytest.mark.slow
def test_status_and_diagnostics_tell_of_an_incident_that_is_over(probe):
    fleet, health = Fleet(probe), probe.listen(topics.DIAGNOSTICS)
    probe.host(monitor_node.MonitorNode, "")

    def told(key):
        return {pair.key: pair.value for last in health[-1:] for pair in last.status[0].values}.get(
            key
        )

    fleet.statuses[0] = Status("stuck", cause="wedged")
    probe.spin_until(lambda: told("cause") == "wedged" and "stuck" in (told("last_incident") or ""))
    assert health[-1].status[0].level == DiagnosticStatus.ERROR
    fleet.statuses = [Status(DRIVING), Status("lost", cause="lifted")]
    for seconds in (3, 8, 30, 90):
        status, out = command(probe, "status", "tb1", "--check", "--timeout", seconds)
        if status == 0 and "Recent incidents" in out:
            break
    assert (status, "tb1 is stuck" in out, "tb2" in out) == (0, True, False)
    status, out = command(probe, "status", "--check", "--json", "--timeout", seconds)
    assert status == 1
    assert [robot["needs_person"] for robot in json.loads(out)["robots"]] == [False, True]
    assert {"stuck", "lost"} <= {each["code"] for each in json.loads(out)["incidents"]}


def test_status_names_a_robot_that_is_not_there(probe):
    said = epc("status", probe.site.scenario.source, "tb2", "--timeout", 0.1)
    headings, row, trouble = said.out.splitlines()
    assert (headings.split()[:2], row.split()[:3]) == (["robot", "state"], ["tb2", "silent", "-"])
    assert trouble.startswith("tb2: no beacon")
    assert said.status == 0
    assert epc("status", probe.site.scenario.source, "--check", "--timeout", 0.1).status == 1


@pytest.mark.slow
def test_a_dirty_spot_reaches_every_robot_and_the_monitors_field(probe, monkeypatch):
    monkeypatch.setattr("epc_coverage.ros.operator.dispatch._RELAY_TIMEOUT_S", 3600)
    site, told = probe.site, set()
    monitor, shown = probe.host(monitor_node.MonitorNode, ""), probe.listen(topics.FLEET_FIELD)
    monitor.replica.field.set_levels(np.arange(site.cells.size), 100.0, monitor.now())

    def serve(robot):
        def answer(request, response):
            told.add((robot, *(each.value.double_value for each in request.parameters)))
            response.result.successful, response.result.reason = True, "marked"
            return response

        probe.node.create_service(SetParametersAtomically, f"/{robot}/mark_dirty", answer)

    def is_dirty(x):
        info = shown[-1].info
        row, col = (1 - info.origin.position.y) / 0.05, (x - info.origin.position.x) / 0.05
        return shown[-1].data[int(row) * info.width + int(col)] == 98

    serve("tb1")
    serve("tb2")
    probe.spin_until(lambda: shown)
    assert not any(map(is_dirty, (0.5, 2, 3.5)))
    # On a busy computer the command may give up on a monitor that it has not yet discovered.
    for _ in range(5):
        status, out = command(probe, "dirty", 0.5, 1, "--radius", 0.2, "--timeout", "1h")
        seen = len(shown)
        probe.spin_until(lambda seen=seen: shown[seen + 1 :])
        if is_dirty(0.5):
            break
    assert (status, sorted(out.splitlines())) == (0, ["tb1: marked", "tb2: marked"])
    assert [is_dirty(x) for x in (0.5, 0.8)] == [True, False]

    fleet = probe.node.create_client(SetParametersAtomically, "/epc/mark_dirty")
    probe.spin_until(fleet.service_is_ready)
    reply = fleet.call_async(named_request(x=2.0, y=1.0))
    probe.spin_until(lambda: reply.done() and is_dirty(2))
    assert reply.result().result.successful
    assert told == {(robot, *spot) for robot in ("tb1", "tb2") for spot in ((0.5, 1, 0.2), (2, 1))}

    clicks = probe.publisher(topics.CLICKED_POINT)
    click = PointStamped(header=conversions.to_header(0.0), point=Point(x=3.5, y=1.0))
    probe.node.create_timer(0.2, lambda: clicks.publish(click))
    probe.spin_until(lambda: is_dirty(3.5))


def test_a_bad_spot_is_refused_before_any_robot_is_asked(probe):
    source = probe.site.scenario.source
    assert_refused(epc("dirty", source, "-9", 1), "[-9, 1] is not on floor")
    assert_refused(epc("dirty", source, 1, "nan"), "Y")
    assert_refused(epc("dirty", source, 1, 1, "--radius", 0), "--radius")
    assert_refused(epc("dirty", source, 1, 1, "--radius", 50), "radius", "at most")
