"""Checkpoint files, and the coverage field that is kept in them."""

import errno
from pathlib import Path

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.storage.checkpoints import Checkpoint, array_of
from epc_coverage.robot.storage.field_store import FieldStore
from epc_coverage.robot.storage.timestamp import Timestamp
from epc_coverage.scenario import values
from epc_coverage.world.revision import map_digest

KEYS = {"count": values.number, "cells": array_of("uint8")}
RECORD = {"count": 3.0, "cells": np.arange(40, dtype=np.uint8)}
HALF_LIFE = 100.0
STAIRS = {"name": "stairs", "polygon": [[3, 0], [4, 0], [4, 3], [3, 3]], "keepout": True}


def is_the_record(found):
    return found["count"] == 3 and np.array_equal(found["cells"], RECORD["cells"])


def test_a_record_holds_only_for_its_map_and_version(tmp_path):
    path, warnings = tmp_path / "state.npz", []
    assert Checkpoint(path, 1, "office", warnings.append).read(KEYS) is None
    assert Checkpoint(path, 1, "office").write(RECORD)
    assert Checkpoint(path, 1, "depot", warnings.append).read(KEYS) is None
    assert is_the_record(Checkpoint(path, 1, "office", warnings.append).read(KEYS))
    assert not warnings
    assert Checkpoint(path, 2, "office", warnings.append).read(KEYS) is None
    assert "version" in warnings[0]
    assert [file.name for file in tmp_path.iterdir()] == ["state.npz.damaged"]


def test_whatever_the_damage_it_reads_right_or_is_set_aside_with_a_warning():
    path, disk, rng = Path("state.npz"), {}, np.random.default_rng(0)
    Checkpoint(path, 1, "office", memory=disk).write(RECORD)
    whole = disk[path]
    damaged = [whole[:length] for length in range(0, len(whole), 7)]
    for place in range(len(whole)):
        # 12 and 14 name other ways of compression, which fail in ways of their own.
        for byte in (12, 14, 255, rng.integers(256)):
            damaged.append(whole[:place] + bytes([byte]) + whole[place + 1 :])
    for content in damaged:
        warnings = []
        found = Checkpoint(path, 1, "office", warnings.append, {path: content}).read(KEYS)
        assert is_the_record(found) if found else len(warnings) == 1


def test_a_write_that_fails_halfway_leaves_the_old_record_and_warns_once(tmp_path, monkeypatch):
    warnings = []
    checkpoint = Checkpoint(tmp_path / "state.npz", 1, "office", warnings.append)
    checkpoint.write(RECORD)

    def fill_the_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fill_the_disk)
    assert not any(checkpoint.write(RECORD | {"count": count}) for count in (4, 5))
    assert is_the_record(checkpoint.read(KEYS))
    assert warnings == [f"Cannot save {checkpoint.path}: No space left on device."]
    assert list(tmp_path.iterdir()) == [checkpoint.path]


def room(folder, walls=(), **keys):
    floor = floor_plan(4, 3, walls=walls)
    return make_site(folder, floor, robots=fleet_at((1, 1)), half_life=HALF_LIFE, **keys)


def test_a_map_is_the_same_whatever_its_zones(tmp_path):
    plain = map_digest(room(tmp_path).scenario)
    assert map_digest(room(tmp_path, zones=[STAIRS]).scenario) == plain
    assert map_digest(room(tmp_path, walls=[(2, 2, 2.05, 2.05)]).scenario) != plain


def store_in(folder, site, warn=pytest.fail):
    files = (Checkpoint(folder / name, 1, "room", warn) for name in ("whole.npz", "changes.npz"))
    return FieldStore(site, *files)


def timestamp(uptime):
    return Timestamp(1e9 + uptime, "this boot", uptime, None)


def sweep_lane(field, y, time):
    field.sweep(0, Pose(0.3, y, 0), Pose(3.7, y, 0), time, 10.0)


def level_at(site, field, x, y, time):
    return field.levels(time)[site.cell_index[site.grid.cell_at(x, y)]]


def test_a_field_comes_back_aged_by_the_time_that_has_passed(tmp_path):
    site, rng = room(tmp_path), np.random.default_rng(0)
    field, store = CoverageField(site), store_in(tmp_path, site)
    for time in range(0, 60, 4):
        sweep_lane(field, rng.uniform(0.3, 2.7), time)
        store.save(field, time, timestamp(time), np.array([time], float))
        # The next process has a clock of its own, and starts one half-life later.
        restored = CoverageField(site)
        heard = store_in(tmp_path, site).load(restored, -777.0, timestamp(time + HALF_LIFE))
        assert heard.tolist() == [time]
        assert restored.levels(-777.0) == pytest.approx(field.levels(time) / 2, abs=1e-3)
    assert (tmp_path / "changes.npz").exists()


def test_a_field_is_carried_over_to_other_zones(tmp_path):
    before, after = room(tmp_path, zones=[STAIRS]), room(tmp_path)
    for first, second in ((before, after), (after, before)):
        field, restored = CoverageField(first), CoverageField(second)
        sweep_lane(field, 1.0, 0.0)
        store_in(tmp_path, first).save(field, 0.0, timestamp(0), np.zeros(1))
        store_in(tmp_path, second).load(restored, 0.0, timestamp(0))
        kept, had = (s.on_map(f.levels(0.0), 0) for s, f in ((second, restored), (first, field)))
        assert np.array_equal(kept, had * second.coverable)


@pytest.mark.parametrize(("name", "first_lane"), [("changes.npz", 100), ("whole.npz", 0)])
def test_a_damaged_file_costs_only_what_it_held(tmp_path, name, first_lane):
    site, warnings = room(tmp_path), []
    field, store, restored = CoverageField(site), store_in(tmp_path, site), CoverageField(site)
    for y in (1.0, 2.0):
        sweep_lane(field, y, 0.0)
        store.save(field, 0.0, timestamp(0), np.zeros(1))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
    store_in(tmp_path, site, warnings.append).load(restored, 0.0, timestamp(0))
    assert [level_at(site, restored, 2, y, 0.0) for y in (1, 2)] == [first_lane, 0]
    assert len(warnings) == 1
    assert f"set aside as {name}.damaged" in warnings[0]
    assert (tmp_path / f"{name}.damaged").exists()


def test_levels_that_are_not_numbers_are_not_taken(tmp_path):
    site, warnings = room(tmp_path), []
    field, restored = CoverageField(site), CoverageField(site)
    field.set_levels(np.arange(5), np.nan, 0.0)
    store_in(tmp_path, site).save(field, 0.0, timestamp(0), np.zeros(1))
    assert store_in(tmp_path, site, warnings.append).load(restored, 0.0, timestamp(0)) is None
    assert "not a field's" in warnings[0]
    assert not restored.levels(0.0).any()


@pytest.mark.parametrize(
    ("earlier", "later", "passed"),
    [
        (Timestamp(1000, "a", 50, None), Timestamp(-5000, "a", 80, None), 30),
        (Timestamp(1000, "a", 50, None), Timestamp(1600, "b", 80, None), 600),
        (Timestamp(1000, "a", 50, None), Timestamp(0, "b", 80, None), 80),
        (Timestamp(1000, "a", 50, 7.0), Timestamp(1030, "a", 80, 9.0), 2),
        (Timestamp(1000, "a", 50, 7.0), Timestamp(1030, "a", 80, 1.0), None),
        (Timestamp(1000, "a", 50, 7.0), Timestamp(1030, "a", 80, None), None),
    ],
    ids=["clock set", "reboot", "reboot into 1970", "simulated", "new simulation", "real after it"],
)
def test_the_time_that_has_passed(earlier, later, passed):
    assert later.since(earlier) == passed
