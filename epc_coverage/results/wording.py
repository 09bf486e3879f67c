"""A summary's figures in words, for the terminal and the page alike."""

from __future__ import annotations

from typing import Any, NamedTuple

from epc_coverage.results.folder import BY_CENTRES

# Below both, the error is nearly all from the first lap and the few cells never reached.
_SLIGHT_ERROR, _USUAL_EFFICIENCY = 0.01, 0.7


class Headline(NamedTuple):
    """One main figure, with the words that explain it."""

    name: str
    value: str
    meaning: str


def percent(share: float | None) -> str:
    """Never rounds up to 100%, which would claim that nothing was missed."""
    if share is None:
        return "n/a"
    return f"{share if share >= 1 else min(share, 0.999):.1%}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def gap(seconds: float | None) -> str:
    return "n/a" if seconds is None else duration(seconds)


def zone_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The zones and the floor outside them; nothing where no zone is drawn."""
    outside = {"name": "(in no zone)", "drawn_m2": None, **summary["outside_zones"]}
    return [*summary["zones"], outside] if summary["zones"] else []


def zone_in_words(zone: dict[str, Any]) -> str:
    words = f"{zone['name']}: {zone['coverable_m2']:.2f} m² coverable of {zone['free_m2']:.2f} free"
    if zone["drawn_m2"] is not None:
        words += f" and {zone['drawn_m2']:.2f} drawn"
    words += f"; {zone['unreachable_m2']:.2f} out of reach"
    if zone["keepout_m2"]:
        words += f", {zone['keepout_m2']:.2f} kept out"
    return words + (f"; every {duration(zone['every_s'])}" if zone["every_s"] else "")


def verdict(summary: dict[str, Any]) -> str:
    """For a reader who has time for one sentence."""
    count, area = len(summary["robots"]), f"{summary['coverable_m2']:,.0f} m²"
    fleet = f"{count} robots" if count > 1 else "1 robot"
    if "duration_s" not in summary:
        return f"{fleet} for {area} of floor."
    words = f"In {duration(summary['duration_s'])}, {fleet} visited "
    words += f"{percent(summary['visited'])} of the {area} within reach."
    if summary["on_time"] is not None:
        words += f" Of the floor with a deadline, {percent(summary['on_time'])} was on time."
    if _is_by_centres(summary):
        words += " All figures and maps here count only cell centres, which flatters them."
    return words


def headline_figures(summary: dict[str, Any]) -> list[Headline]:
    return [floor_headline(summary), *region_headlines(summary), *run_headlines(summary)]


def floor_headline(summary: dict[str, Any]) -> Headline:
    lost = f"{summary['unreachable_m2']:.1f} m² more is out of reach"
    return Headline("coverable", f"{summary['coverable_m2']:.1f} m²", lost)


def run_headlines(summary: dict[str, Any]) -> list[Headline]:
    if "duration_s" not in summary:
        return []
    laps = summary["duration_s"] / summary["ideal_lap_s"]
    figures = [
        Headline("duration", duration(summary["duration_s"]), f"{laps:.1f} ideal laps"),
        Headline("visited", percent(summary["visited"]), "of the floor, at least once"),
        Headline("error", f"{summary['error']:.4f}", "0 is perfect, 1 an untouched floor"),
    ]
    if summary["efficiency"] is not None:
        meaning = "1 is the physical limit"
        if summary["error"] < _SLIGHT_ERROR and summary["efficiency"] < _USUAL_EFFICIENCY:
            meaning += "; says little when the half-life is so many laps"
        figures.append(Headline("efficiency", f"{summary['efficiency']:.2f}", meaning))
    if summary["on_time"] is not None:
        figures.append(
            Headline("on time", percent(summary["on_time"]), "of the floor with a deadline")
        )
    most = f"99% of the floor: at most {duration(summary['gap_p99_s'])}"
    figures.append(Headline("longest gap", duration(summary["longest_gap_s"]), most))
    if _is_by_centres(summary):
        caveat = "of cells, which hides stripes; epc score judges this run by area"
        figures.append(Headline("judged at", "centres", caveat))
    return figures


def _is_by_centres(summary: dict[str, Any]) -> bool:
    return summary.get("judged_by") == BY_CENTRES


def region_headlines(summary: dict[str, Any]) -> list[Headline]:
    if summary["spread"] is None:
        return []
    spread, meaning = summary["spread"], "of workload"
    if summary["sweeping_spread"] is not None:
        spread = summary["sweeping_spread"]
        meaning = f"of sweeping, deadlines first (of workload {percent(summary['spread'])})"
    if summary["rounds"] is not None:
        meaning += f", after {summary['rounds']} rounds"
    split = f"{summary['disconnected']} of {len(summary['robots'])}"
    return [
        Headline("spread", percent(spread), meaning),
        Headline("disconnected", split, "regions not in one piece"),
    ]
