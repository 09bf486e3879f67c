import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.sweeping import judged_points

from epc_coverage.geometry.pose import Pose
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.trajectories import TrajectoryWriter, read_trajectories
from epc_coverage.robot.messages import DRIVING, WAITING, Beacon, Status

SPOT = Pose(1.025, 1.025, 0)


def scored(folder, covers_until, **keys):
    """A robot that stands still for 40 s, and the share of the floor that is under it."""
    site = make_site(folder, floor_plan(3, 2), robots=fleet_at(SPOT), **keys)
    score = Score(site, 40)
    for time in np.arange(161) * 0.25:
        score.add(Beacon(0, time, SPOT, Status(DRIVING if time <= covers_until else WAITING)))
    score.finish()
    return score, np.hypot(*(judged_points(site) - SPOT[:2]).T) <= 0.186


def gaps(seconds):
    return {"longest_gap_s": seconds, "gap_p99_s": seconds}


def test_an_untouched_floor_has_an_error_of_1(tmp_path):
    score, _ = scored(tmp_path, 0)
    assert score.figures() == {"error": pytest.approx(1), "visited": 0, "on_time": None} | gaps(40)
    assert score.efficiency() == pytest.approx(0, abs=1e-9)


def test_figures_are_means_over_the_second_half(tmp_path):
    score, under = scored(tmp_path, 10, half_life=20, every=15)
    late = np.arange(80, 161) * 0.25
    error, on_time = np.mean((1 - 0.5 ** ((late - 10) / 20)) ** 2), np.mean(late <= 25)
    assert score.figures(under) == pytest.approx(
        {"error": error, "visited": 1, "on_time": on_time} | gaps(30)
    )
    share = under.mean()
    assert score.figures() == pytest.approx(
        {"error": 1 - share + share * error, "visited": share, "on_time": share * on_time}
        | gaps(40)
    )
    assert (score.history[0].time, score.history[-1].time) == (0, 40)
    assert score.figures(np.zeros_like(under))["error"] is None


def test_the_uniform_gain_has_no_efficiency(tmp_path):
    assert scored(tmp_path, 40, gain="uniform")[0].efficiency() is None


def test_trajectories_keep_full_precision(tmp_path):
    beacons = [
        Beacon(1, 0.0, Pose(1 / 3, -1e-17, np.float64(2) ** 0.5), Status(WAITING)),
        Beacon(0, 0.25, Pose(0.1 + 0.2, 1e6 / 7, -3.0), Status(DRIVING)),
    ]
    writer = TrajectoryWriter(tmp_path / "t.csv", ["a", "b"])
    writer.write(beacons)
    writer.close()
    assert list(read_trajectories(tmp_path / "t.csv", ["a", "b"])) == beacons
