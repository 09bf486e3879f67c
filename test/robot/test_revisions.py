"""Which scenario a robot's nodes run on, through edits, reloads and restarts."""

import numpy as np
import pytest
from PIL import Image
from support.floors import fleet_at, floor_plan, write_map, write_scenario

from epc_coverage.errors import InputError
from epc_coverage.robot.storage.revisions import RevisionStore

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
