"""A summary's figures in words, for the terminal and the page alike."""

from __future__ import annotations

from typing import Any, NamedTuple


class Headline(NamedTuple):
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


def headline_figures(summary: dict[str, Any]) -> list[Headline]:
    robots, lost = len(summary["robots"]), summary["unreachable_m2"]
    figures = [
        Headline(
            "coverable", f"{summary['coverable_m2']:.1f} m²", f"{lost:.1f} m² more is out of reach"
        ),
        Headline(
            "spread", percent(summary["spread"]), f"of workload, after {summary['rounds']} rounds"
        ),
        Headline(
            "disconnected", f"{summary['disconnected']} of {robots}", "regions not in one piece"
        ),
    ]
    if "duration_s" not in summary:
        return figures
    laps = summary["duration_s"] / summary["ideal_lap_s"]
    figures += [
        Headline("duration", duration(summary["duration_s"]), f"{laps:.1f} ideal laps"),
        Headline("visited", percent(summary["visited"]), "of the floor, at least once"),
        Headline("error", f"{summary['error']:.4f}", "0 is perfect, 1 an untouched floor"),
    ]
    if summary["efficiency"] is not None:
        figures.append(
            Headline("efficiency", f"{summary['efficiency']:.2f}", "1 is the physical limit")
        )
    if summary["on_time"] is not None:
        figures.append(
            Headline("on time", percent(summary["on_time"]), "of the floor with a deadline")
        )
    return figures
