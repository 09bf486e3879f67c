"""monitor_node as a process that records, with the test as the fleet."""

import csv
import time

import pytest

pytest.importorskip("rclpy")

from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site
from support.regions import split
from support.ros import Probe, node_process
from support.shared import read_summary

from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.robot.messages import DRIVING, Beacon, RegionUpdate, Status
from epc_coverage.ros.common import codec, topics

pytestmark = pytest.mark.slow


def test_a_recording_goes_on_after_its_monitor_was_killed(tmp_path):
    site, out = make_site(tmp_path, floor_plan(3, 2), robots=fleet_at((1, 1))), tmp_path / "out"

    def times():
        days = sorted(out.glob("trajectories/*.csv"))
        rows = [row for day in days for row in csv.DictReader(day.read_text().splitlines())]
        return [float(row["time"]) for row in rows]

    def send(publisher, packet):
        publisher.publish(codec.encode(packet, site.fingerprint))

    with Probe(site) as probe:
        beacons, pose = probe.publisher(topics.BEACONS), site.scenario.robots[0].start_pose
        send(
            probe.publisher(topics.REGION.of("tb1")), RegionUpdate(0.0, split(site)[0]).to_packet()
        )
        probe.node.create_timer(
            0.1,
            lambda: send(beacons, Beacon(0, time.monotonic(), pose, Status(DRIVING)).to_packet()),
        )
        with node_process(site.scenario.source, "monitor_node", out=out) as monitor:
            probe.spin_until(lambda: times() and read_summary(out)["robots"][0]["area_m2"])
            monitor.kill()
        before, started_at = times(), read_summary(out)["started_at"]
        with node_process(site.scenario.source, "monitor_node", out=out) as monitor:
            probe.spin_until(lambda: len(times()) > len(before) + 2)
        assert monitor.returncode == 0
    assert times()[: len(before)] == before
    assert times() == sorted(times())
    summary = read_summary(out)
    assert (summary["started_at"], summary["duration_s"]) == (started_at, times()[-1])
    assert summary["visited"] > 0
    succeed("report", out)


def test_a_running_monitor_deletes_old_days(tmp_path):
    site = make_site(tmp_path, floor_plan(3, 2), robots=fleet_at((1, 1)), keep_recordings="2d")
    out, noon = tmp_path / "out", (time.time() // 86400 - 9.5) * 86400
    recording, pose = LiveRecording(out, site, 0, False, noon), site.scenario.robots[0].start_pose
    for seconds in (1, 9 * 86400):
        recording.add(Beacon(0, seconds, pose, Status(DRIVING)), noon + seconds)
    recording.close([None])
    _, newest = sorted(out.glob("trajectories/*"))
    with Probe(site) as probe, node_process(site.scenario.source, "monitor_node", out=out):
        probe.spin_until(lambda: "kept_from" in read_summary(out))
    assert list(out.glob("trajectories/*")) == [newest]
    assert "kept from" in succeed("report", out).out
