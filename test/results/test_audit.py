"""What a simulation records of errors, people and incidents."""

import csv
import json
import shutil

import numpy as np
import pytest
from support import eventful_run, scripted_run
from support.cli import METHOD, assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.shared import read_summary

import epc_coverage
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.ground_truth import PERSON, WALL, Contact, GroundTruth, Scene
from epc_coverage.results.scoring.audit import Audit
from epc_coverage.results.scoring.pose_error import PoseError
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.writing import summarise_run
from epc_coverage.robot.messages import DEAD, Beacon, Status
from epc_coverage.study.trial import Trial, run_trial

NEW_FIGURES = "conditions", "contacts", "pose_error_m", "believed_efficiency", "incidents"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return eventful_run.record(tmp_path_factory.mktemp("eventful"))


def counted(summary):
    return {code: count for code, count in summary["incidents"].items() if count}


def test_the_summary_has_what_was_scripted(out):
    summary = read_summary(out)
    assert (summary["conditions"], summary["contacts"]) == ("realistic", 1)
    assert counted(summary) == {"lost": 1, "bumped": 2, "cliff": 1, "contact": 1, "silent": 1}
    mean = (361 * 0.03 + 241 * 0.04) / (361 + 241)
    assert summary["pose_error_m"] == pytest.approx({"mean": mean, "p95": 0.04}, rel=2e-3)
    for key, place in (("bumps", eventful_run.BUMP), ("cliffs", eventful_run.CLIFF)):
        assert [(spot["x"], spot["y"]) for spot in summary[key]] == [pytest.approx(place, abs=0.01)]


def test_python_has_the_incidents_at_their_true_places_and_the_people(out, tmp_path):
    result = epc_coverage.open_result(epc_coverage.open_result(out).save(tmp_path / "copy"))
    lost, failed = (row for row in result.incidents if row["code"] in ("lost", "silent"))
    assert (lost["x"], lost["y"]) == pytest.approx(scripted_run.pose_at(0, 40)[:2], abs=1e-3)
    assert (lost["time"], lost["end"], failed["robot"], failed["end"]) == (40, 50, "tb2", None)
    assert [len(track) for track in result.people] == [401, 401]
    assert result.people[0][40].tolist() == [10, *eventful_run.people_at(10)[0]]


def test_a_report_is_rebuilt_alike_and_a_shift_counts_its_own(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy")
    said = succeed("report", copy).out
    assert (copy / "report.html").read_text() == (out / "report.html").read_text()
    assert all(words in said for words in ("realistic", "4.0 cm", "1 lost, 2 bumped"))
    shift = json.loads(succeed("report", copy, "--from", 25, "--to", 45, "--json").out)
    assert (counted(shift), shift["contacts"]) == ({"lost": 1, "bumped": 1}, 0)
    (copy / "people.csv").write_text("time,person,x,y\n0,1,here,1\n")
    assert_refused(epc("report", copy), "people.csv", "line 2")


def test_scoring_a_result_goes_by_its_true_poses_alone(out):
    scored = json.loads(succeed("score", out / "input/scenario.yaml", out, "--json").out)
    assert scored["error"] == pytest.approx(read_summary(out)["error"])
    assert scored.keys().isdisjoint(NEW_FIGURES)


def test_believed_efficiency_is_the_score_of_the_believed_poses(tmp_path):
    """The robot believes that it drives the scripted circle, and really stands."""
    site = make_site(
        tmp_path, floor_plan(3, 3), robots=fleet_at((1, 1)), half_life=20, conditions="realistic"
    )
    audit, true, circling = Audit(site, 30), Score(site, 30), Score(site, 30)
    for time in np.arange(0, 30.1, 0.25).tolist():
        pose = Pose(1.5 + np.cos(0.3 * time), 1.5 + np.sin(0.3 * time), 0)
        believed = Beacon(0, time, pose, Status("driving"))
        true.add(truth := believed._replace(pose=Pose(1, 1, 0)))
        circling.add(believed)
        audit.add([truth], Scene([believed._replace(stamp=time + 99)]))
    true.finish()
    circling.finish()
    assert audit.finish(true)["believed_efficiency"] == circling.efficiency() > true.efficiency()


def test_the_pose_error_agrees_with_numpy():
    errors, counter = np.random.default_rng(0).rayleigh(0.02, 20_000), PoseError()
    assert counter.figures() == {"mean": None, "p95": None}
    for error in errors.tolist():
        counter.add(error)
    expected = {"mean": errors.mean(), "p95": np.quantile(errors, 0.95)}
    assert counter.figures() == pytest.approx(expected, rel=2e-3)


def test_the_truth_survives_its_packet_and_needs_only_poses():
    names, poses = ["a", "b"], [Pose(1, 2, 3), Pose(4, 5, 6)]
    contacts = [Contact(0, WALL, 1, 1), Contact(0, PERSON, 2, 2), Contact(1, "a", 3, 3)]
    packet = (truth := GroundTruth(7, poses, [(8, 9)], contacts)).to_packet(names)
    assert packet["contacts"] == (0, -1, 1, 1, 0, -2, 2, 2, 1, 0, 3, 3)
    assert GroundTruth.from_packet(packet, names) == truth
    bare = {"stamp": (7,), "poses": (1, 2, 3, 4, 5, 6)}
    assert GroundTruth.from_packet(bare, names) == (7, poses, [], [])
    for bad in ({"people": (1,)}, {"contacts": (0, 2, 0, 0)}, {"contacts": (-1, 0, 0, 0)}):
        with pytest.raises(MalformedMessageError):
            GroundTruth.from_packet(bare | bad, names)


def test_a_simulation_and_a_trial_agree(tmp_path):
    keys = {"robots": fleet_at((1, 1, 0), (3, 2, 0)), "people": 1, "half_life": 30}
    events = [{"time": 5, "fail": "tb2"}]
    scenario = write_scenario(tmp_path, floor_plan(5, 3), events=events, **keys)
    flags = "--duration", 10, "--conditions", "realistic", *METHOD
    succeed("simulate", scenario, "--out", out := tmp_path / "out", *flags)
    summary = read_summary(out)
    trial = run_trial(Trial(epc_coverage.load(out / "input/scenario.yaml"), 0, 10))
    assert {key: trial[key] for key in NEW_FIGURES} == {key: summary[key] for key in NEW_FIGURES}
    assert summary["incidents"]["silent"] == 1
    assert 0 < summary["pose_error_m"]["mean"] < 0.2
    rows = list(csv.DictReader((out / "people.csv").read_text().splitlines()))
    assert len(rows) == (out / "trajectories.csv").read_text().count("tb1")

    assert (
        "Conditions: realistic, with 1 person"
        in succeed(
            "compare", scenario, "--out", tmp_path / "all", "--seeds", 1, "--jobs", 1, *flags
        ).out
    )
    (row,) = csv.DictReader((tmp_path / "all/compare.csv").read_text().splitlines())
    assert (row["conditions"], int(row["contacts"])) == ("realistic", summary["contacts"])

    write_scenario(tmp_path, floor_plan(5, 3), **keys | {"people": 0})
    succeed("simulate", scenario, "--out", out, "--duration", 5, *METHOD)
    ideal = read_summary(out)
    assert (ideal["conditions"], ideal["pose_error_m"]) == ("ideal", {"mean": 0, "p95": 0})
    assert ideal["believed_efficiency"] == ideal["efficiency"]
    assert not (out / "people.csv").exists()
    assert (out / "incidents.csv").read_text() == "time,end,robot,code,x,y,text\n"


@pytest.mark.parametrize(
    ("has_region", "status", "words"),
    [
        (False, Status(), "before the robots had split the floor"),
        (True, Status(), "before tb2 had a share of the floor"),
        (True, DEAD._replace(cause="flat"), None),
        (True, Status("charging", on_duty=False), None),
        (True, Status("lost"), None),
    ],
)
def test_only_a_run_that_was_too_short_is_said_to_be(tmp_path, has_region, status, words):
    site = scripted_run.scripted_site(tmp_path)
    outcomes = scripted_run.splits(site)[1] if has_region else [None, None]
    (score := Score(site, 1)).finish()
    warnings = summarise_run(site, 0, outcomes, score, [Status(), status], [])["warnings"]
    assert [words in line for line in warnings if "run ended" in line] == [True] * bool(words)
