import numpy as np
import pytest
from support.cli import succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.shared import read_summary
from support.sweeping import judged_points

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.running_score import RunningScore
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.trajectories import TrajectoryWriter, read_trajectories
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status
from epc_coverage.world.job import is_patrol

SPOT = Pose(1.025, 1.025, 0)


def scored(folder, covers_until, **keys):
    """A robot that stands still for 40 s, and the share of the floor that is under it."""
    site = make_site(folder, floor_plan(3, 2), robots=fleet_at(SPOT), **keys)
    score = Score(site, 40)
    for time in np.arange(161) * 0.25:
        score.add(Beacon(0, time, SPOT, Status(DRIVING if time <= covers_until else WAITING)))
    score.finish()
    return score, np.hypot(*(judged_points(site) - SPOT[:2]).T) <= 0.186


def gaps(seconds, mean):
    return {"longest_gap_s": seconds, "gap_p99_s": seconds, "mean_wait_s": mean}


def test_an_untouched_floor_has_an_error_of_1(tmp_path):
    score, _ = scored(tmp_path, 0)
    assert score.figures() == {"error": pytest.approx(1), "visited": 0, "on_time": None} | gaps(
        40, 20
    )
    assert score.efficiency() == pytest.approx(0, abs=1e-9)


def test_figures_are_means_over_the_second_half(tmp_path):
    score, under = scored(tmp_path, 10, half_life=20, every=15)
    late = np.arange(80, 161) * 0.25
    error, on_time = np.mean((1 - 0.5 ** ((late - 10) / 20)) ** 2), (25.25 - 20) / 20
    wait = (40 * 0.25**2 + 30**2) / 2 / 40
    assert score.figures(under) == pytest.approx(
        {"error": error, "visited": 1, "on_time": on_time} | gaps(30, wait)
    )
    share = under.mean()
    assert score.figures() == pytest.approx(
        {"error": 1 - share + share * error, "visited": share, "on_time": share * on_time}
        | gaps(40, share * wait + (1 - share) * 20)
    )
    assert (score.history[0].time, score.history[-1].time) == (0, 40)
    assert score.figures(np.zeros_like(under))["error"] is None


def test_the_uniform_gain_has_no_efficiency(tmp_path):
    assert scored(tmp_path, 40, gain="uniform")[0].efficiency() is None


def test_the_straight_share_goes_by_distance_and_the_rate_of_turn(tmp_path):
    site = make_site(tmp_path, floor_plan(3, 2), robots=fleet_at(SPOT))
    score, running = Score(site, 9), RunningScore(RuleHistory.of_simulation(site))
    # Through ±180°: 0.9° in a second, then 0.9° in half a second, then a gap in the recording.
    for time, x, degrees in ((0, 1, 179.5), (1, 1.3, -179.6), (1.5, 1.4, -178.7), (9, 2, -178.7)):
        for each in (score, running):
            each.add(Beacon(0, time, Pose(x, 1, np.radians(degrees)), Status(DRIVING)))
    score.finish()
    assert score.straight_share() == pytest.approx(0.75)
    running.save(tmp_path / "saved.npz")
    restored = RunningScore(RuleHistory.of_simulation(site))
    restored.restore(tmp_path / "saved.npz", 9)
    assert restored.figures()["straight_share"] == pytest.approx(0.75)
    assert restored.figures()["mean_wait_s"] == pytest.approx(score.figures()["mean_wait_s"])
    assert scored(tmp_path, 40)[0].straight_share() is None


def test_a_patrol_of_points_has_waits_and_no_figures_of_sweeping(tmp_path):
    zones = [{"name": f"p{x}", "point": [x, 1], "importance": 1} for x in (1, 2)]
    source = write_scenario(tmp_path, floor_plan(3, 2), importance=0, zones=zones)
    said = succeed("simulate", source, "--robots", 1, "--out", tmp_path / "out")
    summary, page = read_summary(tmp_path / "out"), (tmp_path / "out" / "report.html").read_text()
    assert summary["efficiency"] is summary["ideal_lap_s"] is None
    assert summary["duration_s"] > 4 * 2 / 0.35, "four times there and back"
    waits = [zone["mean_wait_s"] for zone in summary["zones"]]
    assert summary["mean_wait_s"] == pytest.approx(np.mean(waits))
    for text in (said.out, page):
        assert "mean wait" in text
        assert not any(word in text for word in ("efficiency", "ideal laps", "physical limit"))
    assert "none, for a patrol" in succeed("check", source).out


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"importance": 0, "zones": [{"line": [[1, 1], [9, 1]]}]}, True),
        ({"importance": 0, "zones": [{"rect": [1, 1, 2, 2]}]}, False),
        ({"robots": fleet_at((1, 1), coverage_radius=4)}, False),
    ],
)
def test_a_patrol_is_told_from_a_small_area_and_a_wide_tool(tmp_path, keys, expected):
    zones = [{"name": "z", "importance": 1, **zone} for zone in keys.get("zones", ())]
    assert is_patrol(make_site(tmp_path, floor_plan(10, 4), **keys | {"zones": zones})) == expected


def test_trajectories_keep_full_precision(tmp_path):
    beacons = [
        Beacon(1, 0.0, Pose(1 / 3, -1e-17, np.float64(2) ** 0.5), Status(WAITING)),
        Beacon(0, 0.25, Pose(0.1 + 0.2, 1e6 / 7, -3.0), Status(DRIVING)),
    ]
    writer = TrajectoryWriter(tmp_path / "t.csv", ["a", "b"])
    writer.write(beacons)
    writer.close()
    assert list(read_trajectories(tmp_path / "t.csv", ["a", "b"])) == beacons
