"""Which scenario a robot's nodes run on, through edits, reloads and restarts."""

import base64
import io
import zipfile

import numpy as np
import pytest
from PIL import Image
from support.floors import fleet_at, floor_plan, write_map, write_scenario

from epc_coverage.errors import InputError
from epc_coverage.robot.storage.revisions import RevisionStore
from epc_coverage.scenario.bundle import pack
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario

CORNER = [[3, 0], [4, 0], [4, 1], [3, 1]]
STAIRS = [{"name": "stairs", "polygon": CORNER, "keepout": True}]


@pytest.fixture
def edit(tmp_path):
    def write(walls=(), **keys):
        robots = fleet_at((1, 1), dock=[0.19, 1, 3.14])
        return write_scenario(tmp_path, floor_plan(4, 3, walls=walls), **{"robots": robots} | keys)

    write()
    return write


@pytest.fixture
def start(tmp_path, edit):
    def node(launch="first", warn=pytest.fail):
        return RevisionStore(tmp_path / "scenario.yaml", tmp_path / "copies" / launch, warn)

    return node


def test_an_edit_counts_from_a_reload_or_a_launch_and_not_from_a_respawn(edit, start, tmp_path):
    leader = start()
    edit(zones=STAIRS)
    assert not start().running.site.has_keepouts
    assert leader.take_from_file().revision.site.has_keepouts
    (tmp_path / "scenario.yaml").write_text("zones: [")
    respawned = start()
    assert respawned.was_reloaded
    assert respawned.running.site.has_keepouts
    edit()
    assert not start("second").running.site.has_keepouts
    assert [folder.name for folder in (tmp_path / "copies").iterdir()] == ["second"]


@pytest.mark.parametrize(
    "keys",
    [
        {"zones": [{"name": "ward", "polygon": CORNER, "every": "10m", "target": 50}]},
        {"every": "2h"},
        {"decay": 0.999},
        {"half_life": {"bottom": 100, "top": "1h"}},
        {"importance": {"image": "shade.png", "black": 0.5, "white": 1}},
        {"keepout_mask": "mask.yaml"},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_each_demand_reloads_and_the_robots_other_nodes_get_the_same(edit, start, tmp_path, keys):
    Image.fromarray(np.eye(60, 80, dtype=np.uint8) * 255).save(tmp_path / "shade.png")
    write_map(tmp_path, floor_plan(4, 3, walls=[(3, 2, 4, 3)]), name="mask")
    leader, other = start(), start()
    edit(**keys)
    taken = leader.take_from_file()
    assert taken.revision.zones != leader.running.zones
    respawned = start()
    assert respawned.take_from_file().revision is respawned.running
    edit(zones="half typed")
    assert (
        other.find(taken.standing.serial, 0).revision.site.fingerprint
        == taken.revision.site.fingerprint
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"zone": STAIRS}, "Did you mean 'zones'"),
        ({"keepout_mask": "gone.yaml"}, "gone.yaml"),
        ({"zones": [STAIRS[0] | {"polygon": [[0, 0], [4, 0], [4, 3], [0, 3]]}]}, "scenario.yaml"),
        ({"margin": 0.1}, "margin: cannot change while the fleet runs"),
        ({"robots": fleet_at((1, 1), (2, 2))}, "robots: cannot change"),
    ],
)
def test_a_bad_reload_keeps_the_old_zones(edit, start, keys, words):
    leader = start()
    edit(**{"zones": STAIRS} | keys)
    with pytest.raises(InputError, match=words):
        leader.take_from_file()
    assert start().running.zones == leader.running.zones
    assert not leader.running.site.has_keepouts


def test_copies_do_not_pile_up_and_a_damaged_one_is_set_aside(edit, start, tmp_path):
    leader, copies, warnings = start(), tmp_path / "copies" / "first", []
    for target in (10, 20, 30, 40):
        edit(target=target)
        leader.take_from_file()
    assert sorted(copy.name for copy in copies.iterdir()) == ["0", "3", "4"]
    (copies / "4" / "map.pgm").write_bytes(b"P5")
    assert start(warn=warnings.append).running.scenario.target == 30
    assert len(warnings) == 1
    assert (copies / "4.damaged").is_dir()


def elsewhere(tmp_path, launch="first"):
    """Another computer, with the file as it was before any edit."""
    if not (folder := tmp_path / "robot").exists():
        copy_scenario(read_scenario(tmp_path / "scenario.yaml"), folder)
    return RevisionStore(folder / "scenario.yaml", folder / "copies" / launch, pytest.fail)


def test_a_revision_that_was_sent_outlasts_launches_until_the_own_file_is_edited(edit, tmp_path):
    robot = elsewhere(tmp_path)
    sent = robot.take_bundle(pack(read_scenario(edit(zones=STAIRS))))
    assert robot.take_from_file() == sent
    relaunched = elsewhere(tmp_path, "second")
    assert relaunched.running.site.has_keepouts
    assert relaunched.standing.serial == sent.standing.serial
    own = tmp_path / "robot" / "scenario.yaml"
    own.write_text(own.read_text() + "name: mine\n")
    edited = elsewhere(tmp_path, "third")
    assert not edited.running.site.has_keepouts
    assert edited.standing.serial > sent.standing.serial


def test_an_older_revision_never_replaces_a_later(edit, tmp_path):
    robot, plain = elsewhere(tmp_path), pack(read_scenario(edit()))
    later = robot.take_bundle(pack(read_scenario(edit(zones=STAIRS))), serial=20)
    assert robot.take_bundle(plain, serial=10) == later


def test_a_map_may_change_within_its_frame_only(edit, start, tmp_path):
    edit(walls=[(2, 0, 2.2, 2)])
    robot = start()
    edit(walls=[(2, 0, 2.2, 2), (3, 2.5, 3.3, 2.8)])
    assert robot.take_from_file().standing.earlier_maps == (robot.running.map,)
    settings = tmp_path / "map.yaml"
    settings.write_text(settings.read_text().replace("- 0.0", "- -0.5", 2))
    with pytest.raises(InputError, match="map: is not in the frame of the one before"):
        robot.take_from_file()


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.yaml", text)
    return base64.b64encode(content.getvalue()).decode()


def test_a_damaged_bundle_or_one_that_names_other_files_changes_nothing(start, tmp_path):
    robot = start()
    for bundle, words in (
        ("not base64!", "unreadable"),
        (pack(robot.running.scenario)[:-40], "unreadable"),
        (zipped(other="version: 1"), "cannot be read"),
        (zipped(scenario=(tmp_path / "scenario.yaml").read_text()), "names a file outside"),
    ):
        with pytest.raises(InputError, match=words):
            robot.take_bundle(bundle)
    assert not start().was_reloaded
