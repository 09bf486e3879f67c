"""The zones that are asked for and that no robot can reach, each with the cause."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Mask
from epc_coverage.scenario.model import Zone
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.access import own_site
from epc_coverage.world.opening_hours import working_stretches
from epc_coverage.world.reachability import Place, find_cut_off
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import zone_cells

# A zone fails if a gap or a keep-out shuts robots out of the first share of its free floor. The
# insides of furniture are walled in too, so that counts only from the second.
_SHUT_OUT, _WALLED_IN = 0.1, 0.5


class OutOfReach(NamedTuple):
    """Why a zone cannot be served, and how much of it."""

    cause: str
    area_m2: float
    is_never_open: bool = False


def is_asked_for(site: Site, zone: Zone) -> bool:
    """Whether it is floor to cover, and not just a keep-out or a way through."""
    if zone.keepout or zone.tool is False:
        return False
    inside = zone_cells(zone, site.grid, site.by_centres).ravel()[site.cells]
    if inside.any():
        return bool(site.demand.importance[inside].any())
    return (site.scenario.importance if zone.importance is None else zone.importance) != 0


def out_of_reach(site: Site) -> dict[str, OutOfReach]:
    """By name, those that are asked for and cannot be served, in part or at all."""
    return site.opened.derived(_out_of_reach)


def zone_warnings(site: Site) -> list[str]:
    causes = out_of_reach(site)
    warnings = [f"Zone '{name}' is out of reach: {why.cause}." for name, why in causes.items()]
    for zone in site.scenario.zones:
        if zone.name not in causes and not _cells(site, zone, site.mapped_free).any():
            warnings.append(f"Zone '{zone.name}' changes nothing: {_off_the_floor(site)}.")
    return warnings


def _out_of_reach(site: Site) -> dict[str, OutOfReach]:
    asked = (zone for zone in site.scenario.zones if is_asked_for(site, zone))
    return {zone.name: cause for zone in asked if (cause := _cause(site, zone))}


def _cause(site: Site, zone: Zone) -> OutOfReach | None:
    robots, free = site.scenario.robots, _cells(site, zone, site.free)
    if not free.any():
        is_kept_out = _cells(site, zone, site.mapped_free).any()
        return OutOfReach(
            "a keep-out takes all of it" if is_kept_out else _off_the_floor(site), 0.0
        )
    area = site.grid.area(free)
    if zone.hours and zone.name in site.derived(_never_open):
        cause = "its hours lie outside the site's, or are too short to drive in and out"
        return OutOfReach(cause, area, is_never_open=True)
    admitted = [number for number, robot in enumerate(robots) if zone.admits(robot)]
    if not admitted:
        return OutOfReach("its 'robots' names no robot of the fleet", area)
    narrowest = min(admitted, key=lambda number: robots[number].radius)
    own, lost = own_site(site, narrowest), free & ~site.coverable
    is_untouched = not (free & site.coverable).any()
    # Finding the cause is costly, and most zones lose no more than a strip along their walls.
    if not (is_untouched or (lost & (own.wall_distance >= own.clearance - 1e-6)).any()):
        return None
    cut_off = own.derived(find_cut_off)
    places = np.where(lost, cut_off.place_at, -1)
    shares = np.bincount(places[places >= 0], minlength=len(cut_off.places)) / free.sum()
    is_walled = np.array([place.reason == "walled" for place in cut_off.places], bool)
    if shares.sum() < _WALLED_IN:
        shares[is_walled] = 0
    if shares.sum() < _SHUT_OUT and not is_untouched:
        return None
    if not shares.any():
        return OutOfReach("it is too near a wall for the tools, or too tight for a robot", area)
    where = _in_words(
        cut_off.places[int(shares.argmax())], robots[narrowest], own.free is not site.free
    )
    if is_untouched:
        return OutOfReach(f"it {where}", area)
    return OutOfReach(f"{shares.sum() * area:.1f} m² of it {where}", float(shares.sum() * area))


def _never_open(site: Site) -> frozenset[str]:
    stretches = working_stretches(site, site.scenario.start_time, early=True)
    return frozenset.intersection(*(closed for _, _, closed in stretches))


def _in_words(place: Place, robot: RobotSpec, is_barred: bool) -> str:
    if gap := place.gap:
        words = (
            f"lies behind a gap of {gap.width_m:.2f} m at [{gap.x:.2f}, {gap.y:.2f}], which is "
            f"{gap.short_by_m:.2f} m too narrow for the robot '{robot.name}'"
        )
        return words if gap.margin_m is None else f"{words}; margin {gap.margin_m:g} opens it"
    if place.reason == "walled":
        return f"is closed in on all sides, around [{place.x:.2f}, {place.y:.2f}]"
    return "lies behind a keep-out" + is_barred * f", or a zone that {robot.name} may not enter"


def _cells(site: Site, zone: Zone, among: Mask) -> Mask:
    return zone_cells(zone, site.grid, site.by_centres) & among


def _off_the_floor(site: Site) -> str:
    left, right, bottom, top = site.grid.extent
    return (
        "it holds no free cell. Its shape is in metres, in the map's frame, where x runs from "
        f"{left:g} to {right:g} and y from {bottom:g} to {top:g}"
    )
