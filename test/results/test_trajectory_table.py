import pytest

from epc_coverage.errors import InputError
from epc_coverage.results.scoring.trajectory_table import read_trajectory_table


def read(folder, content):
    (folder / "trajectories.csv").write_bytes(content)
    return read_trajectory_table(folder / "trajectories.csv").tracks


@pytest.mark.parametrize("rows", [1, 500])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Küche", each) for each in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *((each, "utf-8") for each in ("é", "Å1", "机器人", "Робот", "№1", "🤖")),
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
