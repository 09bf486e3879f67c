"""Write a commented scenario to edit."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
from dataclasses import replace
from pathlib import Path

import jinja2
from scipy import ndimage

from epc_coverage.cli.inputs import add_site_arguments, load_site, seed_of
from epc_coverage.cli.output import warn
from epc_coverage.errors import UNPRINTABLE, InputError
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.results.folder import output_file
from epc_coverage.results.wording import duration
from epc_coverage.scenario.map_file import map_yaml, read_settings
from epc_coverage.scenario.model import FORMAT_VERSION
from epc_coverage.scenario.robot_spec import MODELS
from epc_coverage.world.building import build_site
from epc_coverage.world.gaps import passable_width
from epc_coverage.world.site import Site

_HALF_LIFE_LAPS = 2
# Room for the errors of a real robot's localisation and steering.
_MARGIN, _LANE_OVERLAP = 0.09, 0.0
# Floor this far from any that is still covered is more than a strip along a wall.
_CLOSED_OFF_BEYOND = 0.25
_NOTABLE_SHARE = 0.03


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser, "MAP")
    parser.add_argument("--model", metavar="M", help=f"{', '.join(MODELS)} (default: the first)")
    parser.add_argument("--rooms", action="store_true", help="find the rooms, and make each a zone")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="the new scenario")


def run(arguments: argparse.Namespace) -> None:
    bare, out = load_site(arguments), arguments.out
    if bare.scenario.map != bare.scenario.source:
        cure = f"Give its map, {bare.scenario.map}."
        raise InputError(bare.scenario.source, "", "is a scenario already", cure)
    site = _for_real_robots(bare, seed_of(arguments))
    scenario = site.scenario
    rooms = _rooms_of(bare) if arguments.rooms else []
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), trim_blocks=True, keep_trailing_newline=True
    )
    texts = {}
    relative_map = os.path.relpath(
        scenario.map.parent.resolve() / scenario.map.name, out.parent.resolve()
    )
    if UNPRINTABLE.search(relative_map):
        problem = "has a path that cannot be written in a YAML file"
        raise InputError(scenario.map, "", problem, "Rename it, in UTF-8 and on one line.")
    if scenario.resolution:
        # Nav2 cannot read a bare image, so the scenario gets a map that it can.
        map_file = out.parent / f"{out.stem}_map.yaml"
        settings, _ = read_settings(scenario.map, scenario.resolution)
        texts[map_file] = map_yaml(settings, relative_map)
        relative_map = map_file.name
    texts[out] = templates.get_template("scenario.yaml.j2").render(
        version=FORMAT_VERSION,
        scenario=scenario,
        # A JSON string is a YAML string, whatever is in it.
        map=json.dumps(relative_map, ensure_ascii=False),
        half_life=max(round(_HALF_LIFE_LAPS * site.ideal_lap), 1),
        lap=duration(site.ideal_lap),
        areas=[each.grid.area(each.coverable) for each in (site, bare)],
        rooms=[json.dumps(room) for room in rooms],
        laws=LAWS.names,
        planners=PLANNERS.names,
    )
    _create_all_or_none(texts)
    for path in texts.keys() - {out}:
        print(f"Wrote {path}, a Nav2 map of the image.")
    if rooms:
        print(f"Found {len(rooms)} room{'s' * (len(rooms) > 1)}, and wrote a zone for each.")
    elif arguments.rooms:
        warn(["Found no rooms, so the scenario has no zones. Draw those that you need."])
    print(f"Wrote {out}. Edit it, then try it with epc check --plot and epc simulate.")


def _rooms_of(site: Site) -> list[Polygon]:
    # Imported here, so that only --rooms loads shapely.
    from epc_coverage.world.rooms import find_rooms

    return find_rooms(site)


def _create_all_or_none(texts: dict[Path, str]) -> None:
    with contextlib.ExitStack() as undo:
        for path, text in texts.items():
            if os.path.lexists(path):
                cure = "Name a new file, or delete this one."
                raise InputError(path, "--out", "exists already", cure)
            with output_file(path, "--out") as unfinished:
                unfinished.write_text(text, encoding="utf-8")
                undo.callback(path.unlink, missing_ok=True)
        undo.pop_all()


def _for_real_robots(bare: Site, seed: int) -> Site:
    """The same map with a real robot's margin. Warns of what that costs."""
    robots = tuple(replace(robot, start=None) for robot in bare.scenario.robots)
    scenario = replace(bare.scenario, robots=robots, margin=_MARGIN, lane_overlap=_LANE_OVERLAP)
    try:
        site = build_site(scenario).with_starts(seed)
    except InputError:
        warning = (
            f"With the margin of {_MARGIN:g} m that real robots need, this fleet does not fit on "
            f"the floor. The scenario has {bare.scenario.margin:g} m, which suits only simulation."
        )
        warn([warning])
        return bare
    warn(warning for warning in site.warnings if warning not in bare.warnings)
    away = ndimage.distance_transform_edt(~site.coverable, sampling=site.grid.cell)
    closed = site.grid.area(bare.coverable & (away > _CLOSED_OFF_BEYOND))
    before, after = (site.grid.area(each.coverable) for each in (bare, site))
    if closed >= _NOTABLE_SHARE * before:
        warning = (
            f"The margin of {_MARGIN:g} m closes off {closed:.1f} m² behind gaps narrower than "
            f"{passable_width(site):.2f} m. It leaves {after:.1f} m² to cover, of "
            f"{before:.1f} m² with {bare.scenario.margin:g} m. Erase specks from the map, or lower "
            "'margin' if your robots localise well."
        )
        warn([warning])
    return site
