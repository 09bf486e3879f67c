import json
import shutil
import time
from datetime import datetime, timezone

import numpy as np
import pytest
from support.cli import assert_refused, contents, epc, succeed
from support.floors import fleet_at, floor_plan, make_site
from support.shared import read_summary

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording.live import LiveRecording
from epc_coverage.results.recording.simulated import Recording
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status
from epc_coverage.scenario.copying import copy_scenario

START = datetime(2031, 3, 4, 23, 59, 50, tzinfo=timezone.utc).timestamp()
# A robot that stands on this zone, and covers it for the first 10 s of 40.
UNDER = {"name": "under", "polygon": [[0.9, 0.9], [1.1, 0.9], [1.1, 1.1], [0.9, 1.1]]}
ROWS = [
    Beacon(0, t, Pose(1.0, 1.0, 0.0), Status(DRIVING if t <= 10 else WAITING))
    for t in (np.arange(161) * 0.25).tolist()
]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    root = tmp_path_factory.mktemp("shifts")
    keys = {"half_life": 20, "every": 15, "zones": [UNDER], "robots": fleet_at((1, 1))}
    site = make_site(root, floor_plan(2, 2), **keys)
    (root / "simulated").mkdir()
    copy_scenario(site.scenario, root / "simulated" / "input")
    simulated = Recording(root / "simulated", site, 0, 40)
    live = LiveRecording(root / "live", site, 0, False, START)
    for row in ROWS:
        simulated.add([row])
        live.add(row, START + row.stamp)
    simulated.finish([None])
    live.close([None])
    return root


@pytest.fixture
def root(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "copy")


def shift(folder, *flags):
    return json.loads(succeed("report", folder, "--json", *flags).out)


@pytest.mark.parametrize(
    ("kind", "since", "until", "name"),
    [
        ("simulated", "20", "0.5m", "20s-30s"),
        ("live", "2031-03-05T00:00:10Z", "30s", "20310305T000010Z-20310305T000020Z"),
    ],
)
def test_a_shift_inherits_the_field_and_is_scored_whole(root, kind, since, until, name):
    before = contents(root / kind)
    found = shift(root / kind, "--from", since, "--to", until)
    (zone,), times = found["zones"], np.arange(80, 121) * 0.25
    assert zone["error"] == pytest.approx(np.mean((1 - 0.5 ** ((times - 10) / 20)) ** 2))
    assert zone["on_time"] == pytest.approx((25.25 - 20) / 10)
    assert (zone["visited"], zone["longest_gap_s"], found["duration_s"]) == (0, 20, 10)
    assert found["outside_zones"]["longest_gap_s"] == 30
    assert read_summary(root / kind / "shifts" / name) == found
    assert (root / kind / "shifts" / name / "report.html").exists()
    assert before.items() <= contents(root / kind).items()


def test_a_date_without_an_offset_is_local(root):
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", "XXX-2")
            time.tzset()
            found = shift(root / "live", "--from", "2031-03-05 02:00")
    finally:
        time.tzset()
    assert (found["shift"]["from_s"], found["shift"]["to"]) == (10, "2031-03-05T00:00:30Z")


def test_a_shift_longer_than_the_recording_is_cut_with_a_warning(root):
    found = shift(root / "simulated", "--to", "8h")
    assert found["duration_s"] == 40
    assert "only 0 to 40 s" in found["warnings"][-1]


@pytest.mark.parametrize(
    ("kind", "flags", "words"),
    [
        ("simulated", ("--from", "30", "--to", "20"), "not after"),
        ("simulated", ("--from", "1h"), "0 to 40 s"),
        ("simulated", ("--from", "2031-03-05"), "is a date"),
        ("live", ("--to", "2031-13-05"), "not a time"),
        ("live", ("--to", "nan"), "not a time"),
        ("live", ("--to", "2030-01-01"), "2031-03-04T23:59:50Z"),
    ],
)
def test_times_that_name_no_shift(root, kind, flags, words):
    before = contents(root)
    assert_refused(epc("report", root / kind, *flags), words)
    assert contents(root) == before


def test_a_folder_from_before_these_figures_still_opens(root):
    folder = root / "simulated"
    summary, old = read_summary(folder), read_summary(folder)
    for key in ("outside_zones", "deadline_spread", "sweeping_spread", "gap_p99_s", "obstacles"):
        del old[key]
    old["zones"] = [{key: zone[key] for key in ("name", "coverable_m2")} for zone in old["zones"]]
    del old["longest_gap_s"], old["robots"][0]["demand_m2_per_s"]
    (folder / "summary.json").write_text(json.dumps(old))
    assert shift(folder) | {"obstacles": []} == summary
    assert read_summary(folder) == old


def test_a_shift_repeats_the_runs_warnings_and_goes_when_the_run_is_replaced(root):
    out = root / "simulated"
    of_the_run = read_summary(out)["warnings"][-1]
    assert f"Of the whole run: {of_the_run}" in shift(out, "--from", "5")["warnings"]
    succeed("partition", root / "scenario.yaml", "--out", out)
    assert not (out / "shifts").exists()
