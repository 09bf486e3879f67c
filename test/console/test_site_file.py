"""Saving what the page has drawn."""

import copy
import random
import re

import pytest
from PIL import Image
from support.floors import floor_plan, write_map

from epc_coverage.console.editing import site_file
from epc_coverage.console.editing.editor import preview
from epc_coverage.console.editing.site_file import SiteFile
from epc_coverage.console.errors import ApiError
from epc_coverage.errors import InputError
from epc_coverage.scenario.loading import read_scenario

TYPED = """\
# The east wing.
version: 1
map:   map.yaml      # saved in March
zones:
  # Cleaned most.
  - {name: ward, rect: [0, 0, 2, 2], every: 2h}   # by contract
  - name: café
    # Round the counter.
    polygon:
      - [3, 0]    # door
      - [5, 0]
      - [5, 2]
    hours:
      - "22:00-05:00"

# The fleet.
robots:
- name: tb1
  start: [1, 3, 0]   # by the lift
  # speed: 0.2
- {name: tb2}
"""
FLOWING = """\
{version: 1, map: map.yaml,  # all in brackets
 zones: [
   {name: ward, rect: [0, 0, 2, 2], every: 2h},   # by contract
   {name: café, polygon: [[3, 0], [5, 0], [5, 2]]}],
 robots: [{name: tb1, start: [1, 3, 0]}, {name: tb2}]}
"""
FILES = {
    "typed": TYPED.encode(),
    "flowing": FLOWING.encode(),
    "from Windows": TYPED.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": TYPED.encode("utf-16"),
    "Latin-1 in a comment": b"# caf\xe9\n" + TYPED.encode().rstrip(),
    "tabs": re.sub(r"(?m)^    ", "\t", TYPED).encode(),
    "indented": ("---\n" + re.sub(r"(?m)^(?=.)", "  ", TYPED)).encode(),
    "empty lists": b"version: 1\nzones:   # none yet\ndocks: []  # nor these\nmap: map.yaml\n",
}
NAMES = "null", "1,5", "a: b # c", "<b>'x\"</b>", "[病室]", "- *x", "=1+1", "no\xa0 break"


@pytest.fixture
def folder(tmp_path):
    write_map(tmp_path, floor_plan(6, 4))
    return tmp_path


def file_of(folder, content):
    (folder / "site.yaml").write_bytes(content)
    return SiteFile(folder / "site.yaml", None, folder)


def save(file, edit):
    version, _, draft = file.read()
    edit(draft)
    file.save(version, draft)
    return file.path.read_bytes().decode()


def test_an_edit_changes_only_its_own_lines(folder):
    def edit(draft):
        ward, cafe = draft["zones"]
        ward["every"], cafe["name"] = "30m", "canteen"
        del cafe["hours"]
        draft["zones"].append({"line": [[0, 2.5], [1.5, 2.5]], "keepout": True, "name": "glass"})
        draft["robots"][1]["start"] = [4, 3, 1.57]
        draft["name"] = "East"

    expected = (
        TYPED.replace("every: 2h", "every: 30m")
        .replace("café", "canteen")
        .replace(
            '    hours:\n      - "22:00-05:00"\n',
            "  - {name: glass, line: [[0, 2.5], [1.5, 2.5]], keepout: true}\n",
        )
        .replace("{name: tb2}", "{name: tb2, start: [4, 3, 1.57]}")
    )
    assert save(file_of(folder, FILES["typed"]), edit) == expected + "name: East\n"


def test_the_comments_round_a_deleted_zone_stay(folder):
    text = save(file_of(folder, FILES["typed"]), lambda draft: draft["zones"].clear())
    start, end = TYPED.index("  - {name: ward"), TYPED.index("\n# The fleet")
    assert text == TYPED[:start] + TYPED[end:]


def random_edit(draft, rng, may_delete):
    zones, kind = draft["zones"], rng.randrange(6 + may_delete)
    x = round(rng.uniform(3, 4), 2)
    if kind == 0 or not zones:
        zones.append({"name": f"{rng.choice(NAMES)}{rng.random()}", "point": [x, 1]})
    elif kind == 1:
        unused = [name for name in NAMES if name not in (zone["name"] for zone in zones)]
        rng.choice(zones)["name"] = rng.choice(unused)
    elif kind == 2:
        zone = rng.choice(zones)
        if may_delete or "polygon" in zone:
            for shape in ("rect", "point"):
                zone.pop(shape, None)
            zone["polygon"] = [[x, 0], [5, 0], [5, 2]]
    elif kind == 3:
        rng.choice([draft, *zones])["hours"] = ["Mon-Fri 19:00-06:00", "Sat,Sun 00:00-24:00"]
    elif kind == 4:
        rng.choice(draft["robots"])["start"] = [x, 3, 0.5]
    elif kind == 5:
        draft["docks"].append({"name": f"dock {rng.random()}", "pose": [x, 3.7, 1.57]})
    elif zone := zones.pop(rng.randrange(len(zones))) if rng.random() < 0.5 else rng.choice(zones):
        zone.pop("every", None)


def without_origins(draft):
    draft = copy.deepcopy(draft)
    for entry in (*draft["zones"], *draft["docks"]):
        entry.pop("was", None)
    return draft


@pytest.mark.parametrize("style", FILES)
def test_random_edits_read_back_and_keep_every_comment(folder, style):
    codec = {"UTF-16": "utf-16"}.get(style, "latin-1")
    for seed in range(12):
        file, rng = file_of(folder, FILES[style]), random.Random(seed)
        for _ in range(2):
            version, _, draft = file.read()
            for _ in range(3):
                random_edit(draft, rng, may_delete=seed % 2)
            file.path.write_bytes(file.edited(version, draft)[0])
            assert without_origins(file.read()[2]) == without_origins(draft)
        before, after = FILES[style].decode(codec), file.path.read_bytes().decode(codec)
        assert seed % 2 or [text for text in re.findall("#.*", before) if text not in after] == []
        assert after.count("\r") == after.count("\n") * ("\r" in before)


def test_an_edit_from_elsewhere_is_not_overwritten(folder, monkeypatch):
    file = file_of(folder, FILES["typed"])
    version, _, draft = file.read()
    theirs = TYPED.encode() + b"# theirs\n"
    # Even one that is made while the draft is being tried out.
    monkeypatch.setattr(site_file, "build_site", lambda _: file.path.write_bytes(theirs))
    for _ in range(2):
        with pytest.raises(ApiError, match="edited elsewhere"):
            file.save(version, draft | {"name": "Mine"})
    assert file.path.read_bytes() == theirs
    assert sorted(path.name for path in folder.iterdir()) == ["map.pgm", "map.yaml", "site.yaml"]


def test_a_link_and_the_permissions_stay(folder):
    real = file_of(folder, FILES["typed"]).path
    real.chmod(0o640)
    (link := folder / "link.yaml").symlink_to(real)
    save(SiteFile(link, None, folder), lambda draft: draft.update(name="East"))
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o640)
    assert read_scenario(real).name == "East"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"map": "other.yaml"}, "map: unknown key"),
        ({"every": "soon"}, "not a usable time"),
        ({"robots": [{"name": "tb9"}]}, "cannot change who"),
        ({"zones": [{"name": "all", "rect": [0, 0, 6, 4], "keepout": True}]}, "robot"),
        ({"zones": [{"name": "a", "point": [1, 1]}] * 2}, "duplicate"),
    ],
)
def test_a_faulty_draft_changes_nothing(folder, edit, words):
    file = file_of(folder, FILES["typed"])
    with pytest.raises(InputError, match=words):
        save(file, lambda draft: draft.update(edit))
    assert file.path.read_bytes() == FILES["typed"]


def test_an_edit_that_an_alias_would_spread_is_refused(folder):
    text = b"version: 1\nmap: map.yaml\nrobots:\n- &tb {name: tb1}\n- {<<: *tb, name: tb2}\n"
    file = file_of(folder, text)
    with pytest.raises(InputError, match="anchor or an alias"):
        save(file, lambda draft: draft["robots"][0].update(start=[1, 1]))
    save(file, lambda draft: draft["robots"][1].update(start=[1, 1]))
    assert [robot.start for robot in file.read()[1].robots] == [None, (1, 1)]


@pytest.mark.parametrize("resolution", [None, 0.05])
def test_a_bare_map_gets_a_scenario_whose_robots_share_the_dock(folder, resolution):
    Image.open(folder / "map.pgm").save(folder / "plan.png")
    bare = read_scenario(folder / ("plan.png" if resolution else "map.yaml"), resolution)
    (scratch := folder / "scratch").mkdir()
    file = SiteFile(folder / "new.yaml", bare, scratch)
    text = save(file, lambda draft: draft["docks"].append({"name": "d", "pose": [1, 0.3, -1.57]}))
    assert str(folder) not in text
    saved = read_scenario(file.path)
    assert [[dock.name for dock in robot.docks] for robot in saved.robots] == [["d"]] * 3
    assert preview(saved)["coverable_m2"] == preview(bare)["coverable_m2"]


def test_a_robot_that_gives_up_its_own_dock_shares_the_others(folder):
    docks = b"docks: [{name: d, pose: [1, 0.3, -1.57]}]\n"
    file = file_of(folder, FILES["typed"].replace(b"tb2}", b"tb2, dock: [4, 3]}") + docks)
    save(file, lambda draft: draft["robots"][1].pop("dock"))
    assert [[dock.name for dock in robot.docks] for robot in file.read()[1].robots] == [[], ["d"]]


def test_the_preview_says_what_a_wall_cuts_off(folder):
    file = file_of(folder, FILES["typed"])
    version, _, draft = file.read()
    draft["robots"][1]["start"] = [2, 3]
    draft["zones"].append({"name": "glass", "line": [[2.8, 0], [2.8, 4]], "keepout": True})
    found = preview(file.edited(version, draft)[1])
    (place,) = found["cut_off"]
    assert (place["reason"], place["area_m2"]) == ("behind a keep-out", pytest.approx(12.6, 0.03))
    assert found["zones_out_of_reach"] == {"café": "it lies behind a keep-out"}
    assert file.path.read_bytes() == FILES["typed"]
