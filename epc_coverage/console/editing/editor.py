"""Answers the page's requests while a site is drawn."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from epc_coverage.console.channel import Handlers
from epc_coverage.console.editing.draft import Draft
from epc_coverage.console.editing.site_file import SiteFile
from epc_coverage.console.pictures import floor_layer
from epc_coverage.geometry import outlines
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.reachability import find_cut_off, reason_in_words
from epc_coverage.world.rooms import find_rooms
from epc_coverage.world.zone_reach import out_of_reach

_MOST_PLACES = 50


def editor_handlers(file: SiteFile) -> Handlers:
    def read() -> dict[str, Any]:
        version, _, draft = file.read()
        return {"file": str(file.path), "version": version, "draft": draft}

    def save(version: str, draft: Draft) -> dict[str, Any]:
        file.save(version, draft)
        return read()

    def rooms() -> dict[str, Any]:
        # Rooms are the building's, whatever has been drawn in them.
        return {"rooms": find_rooms(build_site(replace(file.read()[1], zones=(), events=())))}

    return {
        "read": read,
        "save": save,
        "preview": lambda version, draft: preview(file.edited(version, draft)[1]),
        "rooms": rooms,
        "merge": lambda polygon, other: {"polygon": outlines.merged(polygon, other)},
        "split": lambda polygon, line: {"polygons": outlines.split(polygon, line)},
    }


def preview(scenario: Scenario) -> dict[str, Any]:
    """What `epc check` would say of it."""
    site = build_site(scenario)
    places = [
        {"x": at.x, "y": at.y, "area_m2": at.unreachable_m2, "reason": reason_in_words(at)}
        for at in site.derived(find_cut_off).places[:_MOST_PLACES]
    ]
    return {
        "floor": floor_layer(site),
        "coverable_m2": site.grid.area(site.coverable),
        "unreachable_m2": site.grid.area(site.free & ~site.coverable),
        "cut_off": places,
        "zones_out_of_reach": {name: lost.cause for name, lost in out_of_reach(site).items()},
        "warnings": site.warnings,
    }
