import numpy as np
import pytest
from support import recordings
from support.recordings import arc, assert_drove, seven, write_rows

from epc_coverage.errors import InputError


def read(folder, content):
    (folder / "trajectories.csv").write_bytes(content)
    return recordings.read(folder).tracks


@pytest.mark.parametrize("rows", [1, 500])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Küche", each) for each in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *((each, "utf-8") for each in ("é", "Å1", "机器人", "Робот", "№1", "🤖", "ربات\u200cها")),
        ("né°1", "cp1252"),
    ],
)
def test_a_name_survives_its_encoding(tmp_path, name, encoding, rows):
    """The name comes last, after many rows that look the same in most encodings."""
    text = "time,robot,x,y\r\n" + "".join(f"{t},a,-1.5,0.25\r\n" for t in range(rows))
    tracks = read(tmp_path, f"{text}0,{name},3,4\r\n".encode(encoding))
    assert (list(tracks), tracks[name][0, 1]) == (["a", name], 3)


def test_a_quoted_heading_may_hold_the_delimiter(tmp_path):
    tracks = read(tmp_path, b'time,robot,"speed, m/s",x,y,note\n0,a,0.3,1,2,9\n')
    assert tracks["a"][0, 1:3].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"\x81\x8d\x8f" * 20, "Save it as CSV"), (b"x" * 200_000, "Begin with a row like")],
    ids=["not text", "one long word"],
)
def test_what_is_no_table(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_the_encoding_may_show_only_after_megabytes(tmp_path, encoding):
    text = "time,robot,x,y,note\n" + "".join(f"{t},a,1,2,{'n' * 50_000}\n" for t in range(45))
    assert list(read(tmp_path, f"{text}0,Küche,3,4,\n".encode(encoding))) == ["a", "Küche"]


@pytest.mark.parametrize(
    ("header", "sizes"),
    [
        (["time,x,y,yaw"], 1),
        (["Timestamp,X,Y,Yaw"], 1),
        (["time,x,y,yaw", "s,m,m,rad"], 1),
        (["time,x,y,yaw", "[s],[m],[m],[-]", "time,x,y,yaw", "[s],[m],[m],[-]"], 1),
        (["time,x,y,yaw", "ms,cm,mm,°"], (1000, 100, 1000, 180 / np.pi)),
        (["time [s],x [mm],y (mm),yaw [deg]"], (1, 1000, 1000, 180 / np.pi)),
    ],
)
def test_one_robot_in_any_units(tmp_path, header, sizes):
    path = write_rows(tmp_path / "run.csv", [*([line] for line in header), *(arc() * sizes)])
    assert_drove(recordings.read(path), tb1=arc())


def test_a_quaternion_gives_the_yaw(tmp_path):
    rows = [(t, *seven(*pose)) for t, *pose in arc()]
    path = write_rows(tmp_path / "run.csv", [["t,x,y,z,qx,qy,qz,qw"], *rows])
    assert_drove(recordings.read(path), tb1=arc())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,x,y\ns,px,px\n0,1,1", "x: the unit 'px' is unknown"),
        ("time,x,y\n0,1,1\ns,m,m", "line 3"),
        ("time,x,y\nnan,nan,nan\n0,1,1", "line 2"),
        ("time,x,y,frame_id\n0,1,1,odom", "add --frame odom"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text.encode())
