"""The ways in which a bag is stored, whole and damaged."""

import contextlib
import itertools
import shutil
import sqlite3

import pytest
from support.cli import contents
from support.recordings import arc, assert_drove, localised, poses, read, write_bag

from epc_coverage.errors import InputError

ROWS = arc()
MESSAGES = poses("/amcl_pose", ROWS)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [*itertools.product(["MCAP", "SQLITE3"], [None, "FILE", "MESSAGE"]), ("MCAP", "STORAGE")],
)
def test_a_folder_its_file_and_a_folder_without_metadata(tmp_path, storage, compression):
    folder = write_bag(tmp_path / "run", MESSAGES, storage, compression).rename(tmp_path / "#1?")
    before = contents(folder)
    assert_drove(read(folder / "metadata.yaml"), tb1=ROWS)
    assert contents(folder) == before
    (folder / "metadata.yaml").unlink()
    assert_drove(read(folder), tb1=ROWS)
    assert_drove(read(next(folder.iterdir()).rename(tmp_path / "renamed")), tb1=ROWS)


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros_1(tmp_path, compression):
    path = write_bag(tmp_path / "run.bag", MESSAGES + localised(ROWS), compression=compression)
    assert_drove(read(path, topics=["/amcl_pose"]), tb1=ROWS)
    assert_drove(read(path, topics=["/tf"]), tb1=ROWS, tolerance=1e-4)


def split(folder, *parts):
    (folder / "run").mkdir()
    for number, messages in enumerate(parts, 9):
        (part,) = write_bag(folder / f"part{number}", messages).glob("*.mcap")
        part.rename(folder / "run" / f"run_{number}.mcap")
    return folder / "run"


def test_a_split_bag_is_one_recording(tmp_path):
    messages = sorted(localised(ROWS), key=lambda message: message[0])
    assert_drove(read(split(tmp_path, messages[:50], messages[50:])), tb1=ROWS, tolerance=1e-4)


def test_a_part_that_is_empty_or_missing_is_named(tmp_path):
    folder = split(tmp_path, MESSAGES)
    (folder / "run_10.mcap").touch()
    paths = "[run_9.mcap, run_10.mcap, run_11.mcap]"
    (folder / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  relative_file_paths: {paths}"
    )
    assert_drove(read(folder), "run_10.mcap: is cut short", "lacks run_11.mcap", tb1=ROWS)


def test_the_bags_of_two_robots_are_not_taken_for_parts(tmp_path):
    folder = split(tmp_path, MESSAGES, poses("/amcl_pose", arc(1)))
    with pytest.raises(InputError, match="side by side"):
        read(folder)
    assert_drove(read(*folder.iterdir()), run_9=ROWS, run_10=arc(1))


@pytest.mark.parametrize("share", [0.3, 0.7, 0.999])
def test_an_mcap_file_is_read_as_far_as_it_goes(tmp_path, share):
    (path,) = write_bag(tmp_path / "run", MESSAGES).glob("*.mcap")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    # Each whole message holds its frame's name, and ends 344 bytes after it.
    whole = path.read_bytes()[:-344].count(b"\x04\0\0\0map\0")
    assert 0 < whole <= len(ROWS)
    assert_drove(read(path.parent), "cut short", tb1=ROWS[:whole])


def test_compressed_chunks_are_read_up_to_the_last_whole_one(tmp_path):
    rows = arc(count=3000)
    (path,) = write_bag(tmp_path / "run", poses("/p", rows), compression="STORAGE").glob("*.mcap")
    path.write_bytes(path.read_bytes()[: int(0.93 * path.stat().st_size)])
    found = read(path)
    count = len(found.tracks["tb1"])
    assert 2000 < count < len(rows)
    assert_drove(found, "cut short", tb1=rows[:count])


@pytest.mark.parametrize("size", [0, 5, 40, 6000])
@pytest.mark.parametrize("suffix", [".bag", ".db3", ".mcap", ".zstd"])
def test_what_cannot_be_saved_is_refused(tmp_path, suffix, size):
    if suffix == ".bag":
        path = write_bag(tmp_path / "run.bag", MESSAGES)
    else:
        storage, compression = "SQLITE3" if suffix == ".db3" else "MCAP", {".zstd": "FILE"}
        folder = write_bag(tmp_path / "run", MESSAGES, storage, compression.get(suffix))
        (path,) = folder.glob(f"*{suffix}")
    path.write_bytes(path.read_bytes()[: size if suffix in (".bag", ".db3") else min(size, 500)])
    with pytest.raises(InputError, match=f"{path.name}: is cut short"):
        read(path)


def test_the_messages_in_a_killed_recorders_journal_count(tmp_path):
    (path,) = write_bag(tmp_path / "run", MESSAGES, "SQLITE3").glob("*.db3")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 20").fetchall()
        database.execute("DELETE FROM messages WHERE id > 20")
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        killed = shutil.copytree(path.parent, tmp_path / "killed")
    assert_drove(read(killed), tb1=ROWS)


def test_a_file_is_read_up_to_a_damaged_message(tmp_path):
    (path,) = write_bag(tmp_path / "run", MESSAGES, "SQLITE3").glob("*.db3")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("UPDATE messages SET data = x'0001000000' WHERE id = 41")
    assert_drove(read(path), "only its first 9.8 s are read", tb1=ROWS[:40])
