"""What release 0.1.0 stored opens whole. Its files are in 0.1.0/, as that release wrote them."""

import csv
import json
import shutil

import numpy as np
import pytest
from support.cli import succeed
from support.release.interface import RELEASED
from support.shared import SHARED, read_summary

from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.robot.localisation.last_pose import LastPoseFile
from epc_coverage.robot.messages import DRIVING, Beacon, Status
from epc_coverage.robot.storage.checkpoints import Checkpoint, CheckpointStore
from epc_coverage.robot.storage.field_store import FieldStore
from epc_coverage.robot.storage.timestamp import Timestamp
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.revision import map_digest


@pytest.fixture(params=[RELEASED, SHARED / "released" / "bfc9aae"], ids=["own", "shared"])
def stored(request, tmp_path):
    if not request.param.exists():
        pytest.skip(f"there is no {request.param}")
    copy = shutil.copytree(request.param, tmp_path / "stored", copy_function=shutil.copyfile)
    for folder in (copy, *filter(lambda path: path.is_dir(), copy.rglob("*"))):
        folder.chmod(0o755)
    return copy


@pytest.fixture
def site(stored):
    return build_site(read_scenario(stored / "site" / "live.yaml"))


def assert_holds(new, old):
    """Later releases may add keys."""
    if isinstance(old, dict):
        for key in old.keys() - {"epc_version"}:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-3, abs=1e-5) if isinstance(old, float) else old)


def rows_in(recording):
    days = sorted((recording / "trajectories").iterdir())
    return [row for day in days for row in csv.DictReader(day.read_text().splitlines())]


def test_a_typed_scenario_means_what_its_spelt_out_copy_says(stored):
    typed = next(path for path in (stored / "site").glob("*.yaml") if "events" in path.read_text())
    ours, theirs = map(read_scenario, (typed, stored / "simulated" / "input" / "scenario.yaml"))
    for key in ("margin", "half_life", "importance", "lane_overlap", "zones", "events"):
        assert getattr(ours, key) == getattr(theirs, key)
    assert build_site(ours).with_starts(0).scenario.robots == theirs.robots


def test_a_simulated_result_gives_its_report_and_its_figures(stored):
    folder = stored / "simulated"
    summary = read_summary(folder)
    reported = json.loads(succeed("report", folder, "--json").out)
    assert_holds(reported, summary | {"judged_by": "centres"})
    assert read_summary(folder) == summary
    assert "count only cell centres" in (folder / "report.html").read_text()
    assert "judged at" in succeed("report", folder).out
    assert (folder / "report.html").stat().st_size > 10_000
    scored = json.loads(succeed("score", folder / "input" / "scenario.yaml", folder, "--json").out)
    assert_holds(scored, {"judged_by": "area", "coverable_m2": summary["coverable_m2"]})
    for key in ("error", "visited"):
        assert scored[key] != summary[key]
        assert scored[key] == pytest.approx(summary[key], abs=0.02)


def test_a_live_recording_gives_its_report_and_carries_on(stored, site):
    folder = stored / "recording"
    summary, rows = read_summary(folder), rows_in(folder)
    reported = json.loads(succeed("report", folder, "--json").out)
    assert reported["visited"] == pytest.approx(summary["visited"], abs=0.01)
    recording = LiveRecording(folder, site, 0, False, 2e9)
    recording.add(Beacon(0, 0.0, Pose(1.0, 1.0, 0.0), Status(DRIVING)), 2e9 + 1)
    recording.close([None])
    assert rows_in(folder)[:-1] == rows
    # The checkpoint went by centres, and none of it may be taken over.
    assert_holds(read_summary(folder), {"judged_by": "area", "visited": reported["visited"]})


@pytest.mark.parametrize("owner", ["tb1", "monitor_node"])
def test_a_field_checkpoint_holds_the_way_that_was_recorded(stored, site, owner):
    files = (
        Checkpoint(stored / "state" / f"{owner}.{name}", 1, map_digest(site.scenario), pytest.fail)
        for name in ("field.npz", "field_changes.npz")
    )
    field = CoverageField(site)
    assert FieldStore(site, *files).load(field, 0.0, Timestamp.present()) is not None
    swept = site.on_map(np.isfinite(field.swept_at), elsewhere=0)
    way = [row for row in rows_in(stored / "recording") if row["covering"] == "1"][1:]
    assert np.mean([swept[site.grid.cell_at(float(r["x"]), float(r["y"]))] for r in way]) > 0.95
    assert swept.mean() < 0.6


def test_the_last_pose_is_read(stored, site):
    written = json.loads((stored / "state" / "tb1.last_pose.json").read_text())
    store = CheckpointStore("tb1", stored / "state", map_digest=map_digest(site.scenario))
    last = LastPoseFile(store).read()
    assert (list(last.pose), list(last.odometry)) == (written["pose"], written["odometry"])
    assert sorted(last.bases) == written["bases"]


def test_nodes_go_on_from_the_region_the_orders_and_the_reloaded_zones(stored, site):
    pytest.importorskip("rclpy")
    from support.ros import Probe

    from epc_coverage.partition.law import Outcome
    from epc_coverage.ros.common import topics
    from epc_coverage.ros.nodes.follower import FollowerNode
    from epc_coverage.ros.nodes.partition import PartitionNode

    orders = json.loads((stored / "state" / "tb1.orders.json").read_text())
    kept = {"state_dir": str(stored / "state"), "launch_id": "one"}
    reloaded = max((stored / "state").glob("tb1.scenario/*/*/scenario.yaml"))
    site.scenario.source.write_text("half edited: [")
    kept["scenario"], site = str(site.scenario.source), build_site(read_scenario(reloaded))
    with Probe(site) as probe:
        regions, statuses = (probe.listen(t.of("tb1")) for t in (topics.REGION, topics.STATUS))
        probe.host(PartitionNode, "tb1", **kept)
        probe.host(FollowerNode, "tb1", start_paused=True, **kept)
        probe.spin_until(lambda: regions and statuses)
        region = Outcome.from_packet(probe.packets(regions)[0], site).region
        status = Status.from_packet(probe.packets(statuses)[0])
    assert np.array_equal(region.on_map(site.grid.shape), site.floor)
    assert status.on_duty != orders["recalled"]
    # Its lidar was heard in this launch, and is missed now.
    assert status.state == "lost"
    assert not list((stored / "state").rglob("*.damaged"))
