import runpy

import numpy as np
import pytest
import yaml
from PIL import Image
from support.floors import ROOT
from support.shared import SHARED, needs_shared, referee, shared_map

from benchmarks.rigs.odd_files import png
from epc_coverage.errors import InputError
from epc_coverage.scenario.map_file import read_map

GREYS = np.array([[0, 89, 90, 100, 204, 205, 206, 255]], np.uint8)
PALETTE = bytes([255] * 3 + [128] * 3 + [0] * 3)
DRAWING = runpy.run_path(str(ROOT / "maps" / "draw_maps.py"))


def save_map(folder, pixels, file="map.png", **keys):
    if pixels is not None:
        (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(folder / file)
    settings = {"image": file, "resolution": 0.5, "origin": [0, 0, 0], "negate": 0}
    settings |= {"free_thresh": 0.196, "occupied_thresh": 0.65} | keys
    (folder / "map.yaml").write_text(yaml.safe_dump(settings))
    return folder / "map.yaml"


def drawn(occupancy, row=0):
    """From the bottom: '.' is free, '#' occupied and '?' unknown."""
    return "".join(np.select([occupancy.free[row], occupancy.occupied[row]], [".", "#"], "?"))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "##????.."),
        ({"mode": "Scale"}, "##????.."),
        ({"negate": 1}, ".???####"),
        ({"negate": True, "free_thresh": 0.85, "occupied_thresh": 0.9}, ".......#"),
        ({"free_thresh": 0.2}, "##??.?.."),
        ({"occupied_thresh": 1, "free_thresh": 0}, "#??????."),
        ({"mode": "raw", "negate": 1}, ".??#????"),
    ],
)
def test_greys_follow_the_map_servers_rule(tmp_path, keys, expected):
    assert drawn(read_map(save_map(tmp_path, GREYS, **keys))) == expected


def test_grey_205_is_unknown_with_a_warning_unless_it_is_said_to_be_free(tmp_path):
    path = save_map(tmp_path, GREYS, free_thresh=0.25)
    cautious, told = read_map(path), read_map(path, grey_is_free=True)
    assert (drawn(cautious), drawn(told)) == ("##??.?..", "##??....")
    assert "0.25 m² of grey 205" in cautious.warnings[0]
    assert not told.warnings


@pytest.mark.parametrize(
    ("file", "mode"),
    [("m.pgm", "L"), ("m.bmp", "RGB"), ("m.png", "P"), ("m.png", "RGBA"), ("m.tif", "L")],
)
def test_image_formats_give_the_same_cells(tmp_path, file, mode):
    assert drawn(read_map(save_map(tmp_path, Image.fromarray(GREYS).convert(mode), file))) == (
        "##????.."
    )


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n# a comment\n3 1\n255\n0 205 254\n",
        b"P2 3 1 15 0 8 15\n",
        b"P5 3 1 65535\n\x00\xff\xcd\xcd\xfe\x00",
        b"P5\r\n# CREATOR: map_saver\r\n3 # wide\n1\n255\n\x00\xcd\xfe\r\n",
        pytest.param(b"P2 3 1 255\n0 #" + b" long" * 9999 + b"\n205 254", id="long comment"),
        b"P2 3 1 65535 0 52685 65535",
        b"P6 3 1 65535\n" + bytes([0] * 6 + [205] * 6 + [255] * 6),
        b"P5 3 1 1000\n\x00\x00\x01\xf4\x03\xe8",
    ],
)
def test_pgm_dialects(tmp_path, content):
    (tmp_path / "m.pgm").write_bytes(content)
    assert drawn(read_map(save_map(tmp_path, None, "m.pgm"))) == "#?."


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (png(3, 1, b"\0\x60", depth=1), "#.."),
        (png(3, 1, b"\0\x2c", depth=2), "#?."),
        (png(3, 1, b"\0\x08\xf0", depth=4), "#?."),
        (png(3, 1, b"\0\x21\x00", depth=4, colour=3, PLTE=PALETTE), "#?."),
        (png(3, 1, b"\0\x21\x00", depth=4, colour=3, PLTE=PALETTE, tRNS=b"\xff\xff\xfe"), "??."),
        (png(3, 1, b"\0\x00\xff\xcd\xcd\xfe\x00", depth=16), "#?."),
        (png(3, 1, b"\0\x00\xff\xff\xff\xfe\x00", depth=16, tRNS=b"\xff\xff"), "#?."),
        (png(3, 1, b"\0\x00\xff\xfe", tRNS=b"\0\xff"), "#?."),
        (png(3, 1, b"\0\x0e\xf0", depth=4, tRNS=b"\0\x0e"), "#?."),
        (png(3, 1, b"\0\x60", depth=1, tRNS=b"\0\0"), "?.."),
        (png(3, 1, b"\0\x00\xff\xff\x80\xff\xff", colour=4), "#?."),
        (png(3, 1, b"\0\x00" + b"\0\xfe" + b"\0\xcd", interlaced=True), "#?."),
    ],
    ids=range(12),
)
def test_png_dialects(tmp_path, content, expected):
    (tmp_path / "m.png").write_bytes(content)
    assert drawn(read_map(save_map(tmp_path, None, "m.png"))) == expected


@pytest.mark.parametrize(
    ("file", "mode"),
    [
        *(("m.jpg", mode) for mode in ("L", "RGB", "CMYK")),
        *(("m.bmp", mode) for mode in ("1", "L", "P")),
        ("m.pbm", "1"),
        ("m.gif", "L"),
    ],
)
def test_black_and_white_in_other_formats(tmp_path, file, mode):
    pixels = np.kron([[0, 255], [255, 255]], np.ones((8, 8))).astype(np.uint8)
    occupancy = read_map(save_map(tmp_path, Image.fromarray(pixels).convert(mode), file))
    assert np.array_equal(occupancy.free[::-1], pixels == 255)
    assert np.array_equal(occupancy.occupied, ~occupancy.free)


def test_a_blank_progressive_jpeg_is_not_taken_for_a_lie(tmp_path):
    Image.new("L", (2000, 2000), 255).save(tmp_path / "m.jpg", progressive=True, optimize=True)
    assert read_map(save_map(tmp_path, None, "m.jpg")).free.all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"mdoe": "raw"}, "Did you mean 'mode'?"), ({"free_thresh": 0.7}, "swapped")],
)
def test_a_likely_slip_gets_a_warning(tmp_path, keys, words):
    assert words in read_map(save_map(tmp_path, GREYS, note="mine", **keys)).warnings[0]


def test_colour_is_weighted_and_what_is_not_opaque_is_unknown(tmp_path):
    pixels = [[255, 255, 0, 255], [0, 0, 255, 255], [255, 255, 255, 254], [0, 0, 0, 0]]
    assert drawn(read_map(save_map(tmp_path, np.array([pixels], np.uint8)))) == ".#??"


def test_the_top_row_comes_last_and_the_origins_yaw_is_ignored(tmp_path):
    path = save_map(tmp_path, np.array([[0], [254]], np.uint8), origin=[2, 3, 1], resolution=0.1)
    occupancy = read_map(path)
    assert occupancy.free.tolist() == [[True], [False]]
    assert occupancy.grid.centres(*np.nonzero(occupancy.free))[0] == pytest.approx([2.05, 3.05])
    assert "RViz" in occupancy.warnings[0]


@pytest.mark.parametrize("named", ["/no/such/folder/map.png", r"C:\maps\map.png"])
def test_an_image_named_by_another_computers_path_is_found_beside_the_yaml(tmp_path, named):
    occupancy = read_map(save_map(tmp_path, GREYS, image=named))
    assert drawn(occupancy) == "##????.."
    assert named in occupancy.warnings[0]


@pytest.mark.parametrize(
    "content", [b"", b"hello", b"P5 40 40 255\nshort", b"P2 2 1 255 0 x", b"P5 20000 20000 255\n"]
)
def test_a_broken_image_is_named(tmp_path, content):
    (tmp_path / "m.pgm").write_bytes(content)
    with pytest.raises(InputError, match=r"map\.yaml: image: .*m\.pgm"):
        read_map(save_map(tmp_path, None, "m.pgm"))


@pytest.mark.parametrize("draw", DRAWING["MAPS"], ids=lambda draw: draw.__name__)
def test_the_projects_maps_are_what_the_script_draws(tmp_path, draw):
    name = draw.__name__
    draw().save(tmp_path, name)
    kept, fresh = ROOT / "maps" / name, tmp_path / name
    assert kept.with_suffix(".yaml").read_text() == fresh.with_suffix(".yaml").read_text()
    assert np.array_equal(*(np.asarray(Image.open(p.with_suffix(".png"))) for p in (kept, fresh)))


@needs_shared
def test_real_maps_have_the_free_area_that_nav2_gives_them():
    rows = [line.split("\t") for line in (SHARED / "maps/INDEX.tsv").read_text().splitlines()[1:]]
    # In scale mode Nav2 also rounds a grey just past free_thresh to 0; the referee does not.
    rows = [row for row in rows if not row[0].startswith("scale_negate")]
    assert rows
    for row in rows:
        occupancy = read_map(SHARED / "maps" / row[0], grey_is_free=True)
        assert occupancy.grid.area(occupancy.free) == pytest.approx(float(row[8]), abs=0.006), row


@needs_shared
def test_a_negated_scale_map_with_alpha_matches_the_referee():
    path = next((SHARED / "maps/scale_negate").rglob("*.yaml"))
    occupancy = read_map(path)
    assert occupancy.grid.area(occupancy.free) == pytest.approx(referee(path)["free_m2"])


@needs_shared
def test_unexplored_space_in_a_saved_map_is_not_floor():
    occupancy = read_map(shared_map("half_explored"))
    assert occupancy.grid.area(occupancy.free) == pytest.approx(67.55, abs=0.006)


@needs_shared
@pytest.mark.parametrize("name", ["testmap_png", "testmap_bmp", "testmap_pgm"])
def test_upstreams_test_map_in_each_format(name):
    occupancy = read_map(shared_map(name))
    assert " ".join(drawn(occupancy, row) for row in range(10)) == (
        ".......... ####..###. ####..###. #......... #......... "
        "#.....##.. #.....##.. #.....##.. #.....##.. #........."
    )


@needs_shared
def test_all_256_greys_split_as_upstream_expects():
    occupancy = read_map(shared_map("spectrum"))
    cells = "".join(drawn(occupancy, row) for row in range(16))
    assert [cells.count(kind) for kind in ".#?"] == [26, 90, 140]


def test_a_png_that_ends_right_after_its_pixels(tmp_path):
    (tmp_path / "m.png").write_bytes(png(3, 1, b"\0\x00\xcd\xfe")[:-20])
    assert drawn(read_map(save_map(tmp_path, None, "m.png"))) == "#?."
