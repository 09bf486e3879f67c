"""A summary's figures in words, for the terminal and the page alike."""

from __future__ import annotations

from typing import Any, NamedTuple

from epc_coverage.results.folder import BY_CENTRES, CUT_SHORT, LIVE_FORMAT_VERSION
from epc_coverage.results.service_table import OUTSIDE_ZONES, WHOLE_FLOOR
from epc_coverage.scenario.model import Scenario

# With a slower decay, the error is nearly all from the few cells that are never reached.
_MOST_LAPS_PER_HALF_LIFE = 5
# In ideal laps, about how long real robots take to cover a floor once.
_FIRST_LAP = 1.5
# Among so many laps, the first no longer shows.
_LAPS_TO_DILUTE = 100
_MOST_FAILURES_NAMED = 3
_CONDITIONS = {
    "ideal": "robots obey at once and know their poses exactly; real ones do worse",
    "realistic": "robots have mass and delays, and their sensors err",
    "custom": "the flaws that the scenario sets",
}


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


def conditions_in_words(scenario: Scenario) -> str:
    people = {0: "nobody", 1: "1 person"}.get(scenario.people, f"{scenario.people} people")
    return f"{scenario.conditions.name}, with {people} about"


def zone_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The zones and the floor outside them; nothing where no zone is drawn."""
    outside = {"name": OUTSIDE_ZONES, "drawn_m2": None, **summary["outside_zones"]}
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
    """For a supervisor: whether the site was served as asked, and what was not."""
    if not (service := summary.get("service")):
        return extent(summary)
    closed = service["never_open"] if service["zones"] else []
    cut = f"Cut short after {duration(summary['duration_s'])}. " if CUT_SHORT in summary else ""
    return cut + _outcome(service) + f" Closed throughout: {_few(closed)}." * bool(closed)


def _outcome(service: dict[str, Any]) -> str:
    zones, days, failed = service["zones"], service["days"], service["failed"]
    if failed:
        named = " ".join(_failure_in_words(zone, days) for zone in failed[:_MOST_FAILURES_NAMED])
        if more := len(failed[_MOST_FAILURES_NAMED:]):
            named += f" {more} more failed too."
        what = f"{len(failed)} of {zones} zones {'were' if failed[1:] else 'was'}"
        what = what if zones > 1 else f"{_place(failed[0]['zone'])} was"
        return f"Failed: {what} not served as asked. {named}"
    if service["passed"]:
        few = {1: f"{_place(service['served'][0])} was", 2: "both zones were"}
        judged = service["days_judged"]
        when = f", on each of {judged} days" * (judged > 1)
        return f"Passed: {few.get(zones, f'all {zones} zones were')} served as asked{when}."
    if not zones:
        return "Nothing to judge: nothing was open."
    return "Too soon to tell: some of the floor has not been covered, and is not due yet."


def _place(zone: str) -> str:
    return {OUTSIDE_ZONES: "the floor in no zone", WHOLE_FLOOR: "the floor"}.get(zone, zone)


def _few(zones: list[str]) -> str:
    more = len(zones[_MOST_FAILURES_NAMED:])
    return ", ".join(map(_place, zones[:_MOST_FAILURES_NAMED])) + f" and {more} more" * bool(more)


def _failure_in_words(zone: dict[str, Any], days: int) -> str:
    name = {OUTSIDE_ZONES: "The floor in no zone", WHOLE_FLOOR: "It"}.get(
        zone["zone"], zone["zone"]
    )
    dates = zone["dates"]
    when = "" if days == 1 else f" on {dates[0]}" if len(dates) == 1 else f" on {len(dates)} days"
    if zone["cause"]:
        return f"{name} could not be reached{when}: {zone['cause']}."
    worst = ", at worst" * (len(dates) > 1)
    if zone["on_time"] is None:
        return f"{name} was only {percent(zone['visited'])} covered{when}{worst}."
    return f"{name} was only {percent(zone['on_time'])} on time{when}{worst}."


def extent(summary: dict[str, Any]) -> str:
    """What was done, in one or two sentences."""
    count, area = len(summary["robots"]), f"{summary['coverable_m2']:,.0f} m²"
    fleet = f"{count} robots" if count > 1 else "1 robot"
    if "duration_s" not in summary:
        return f"{fleet} for {area} of floor."
    words = f"In {duration(summary['duration_s'])}, {fleet} visited "
    words += f"{percent(summary['visited'])} of {_what_counts(summary)}, and "
    words += (
        f"{percent(summary['visited_of_free'])} of all {summary['free_m2']:,.0f} m² of free floor."
    )
    if summary["on_time"] is not None:
        on_time = percent(summary["on_time"])
        words += f" Of the floor within reach that has a deadline, {on_time} was on time."
    if _is_by_centres(summary):
        words += " All figures and maps here count only cell centres, which flatters them."
    return words


def headline_figures(summary: dict[str, Any]) -> list[Headline]:
    return [floor_headline(summary), *region_headlines(summary), *run_headlines(summary)]


def coverable_share(summary: dict[str, Any]) -> str:
    return percent(summary["coverable_m2"] / summary["free_m2"])


def floor_headline(summary: dict[str, Any]) -> Headline:
    meaning = f"{coverable_share(summary)} of the free floor; "
    meaning += f"{summary['unreachable_m2']:.1f} m² more is out of reach"
    return Headline("coverable", f"{summary['coverable_m2']:.1f} m²", meaning)


def run_headlines(summary: dict[str, Any]) -> list[Headline]:
    if "duration_s" not in summary:
        return []
    lap, error = summary["ideal_lap_s"], summary["error"]
    laps = "of patrolling"
    if lap is not None:
        laps = f"{summary['duration_s'] / lap:.1f} ideal laps; a perfect fleet covers all in one"
    wanted = _what_counts(summary)
    visited = f"of {wanted}, at least once; {percent(summary['visited_of_free'])} of the free floor"
    lack = f"as if every spot lacked {error**0.5:.0%} of its target; 1 is an untouched floor"
    figures = [
        Headline("duration", duration(summary["duration_s"]), laps),
        Headline("visited", percent(summary["visited"]), visited),
        Headline("error", f"{error:.4f}", lack),
    ]
    if "kept_from_s" in summary:
        since = summary["kept_from"] or duration(summary["kept_from_s"])
        meaning = "older days have been deleted, and count in no figure"
        figures.insert(1, Headline("kept from", since.partition("T")[0], meaning))
    if "finished_s" in summary:
        figures.insert(1, _finish_headline(summary["finished_s"]))
    if summary["efficiency"] is not None:
        meaning = _efficiency_in_words(summary)
        figures.append(Headline("efficiency", f"{summary['efficiency']:.2f}", meaning))
    if summary["on_time"] is not None:
        figures.append(
            Headline(
                "on time",
                percent(summary["on_time"]),
                "of the floor within reach that has a deadline",
            )
        )
    since = "since a spot's last visit, on average"
    figures.append(Headline("mean wait", duration(summary["mean_wait_s"]), since))
    most = f"99% of {wanted}: at most {duration(summary['gap_p99_s'])}"
    if summary["visited"] < 1 and not summary.keys() & {"shift", "kept_from_s"}:
        most = f"the whole run, as some spot was never visited; {most}"
    figures.append(Headline("longest gap", duration(summary["longest_gap_s"]), most))
    if summary["straight_share"] is not None:
        straight = percent(summary["straight_share"])
        figures.append(Headline("straight", straight, "of the distance driven"))
    if _is_by_centres(summary):
        caveat = "of cells, which hides stripes; epc score judges this run by area"
        figures.append(Headline("judged at", "centres", caveat))
    return figures + _realism_headlines(summary) + _incident_headlines(summary)


def _realism_headlines(summary: dict[str, Any]) -> list[Headline]:
    """Only a simulation has these."""
    if not (conditions := summary.get("conditions")):
        return []
    figures = [Headline("conditions", conditions, _CONDITIONS[conditions])]
    if (error := summary.get("pose_error_m")) and error["mean"]:
        meaning = f"or less, 95% of the time; {100 * error['mean']:.1f} cm on average"
        figures.append(Headline("pose error", f"{100 * error['p95']:.1f} cm", meaning))
    if (believed := summary.get("believed_efficiency")) not in (None, summary["efficiency"]):
        meaning = "efficiency, by the poses that the robots steered by"
        figures.append(Headline("believed", f"{believed:.2f}", meaning))
    if "contacts" in summary and (summary["contacts"] or conditions != "ideal"):
        meaning = "times that a robot touched a wall, a person or another robot"
        figures.append(Headline("contacts", str(summary["contacts"]), meaning))
    if entries := summary.get("closed_zone_entries"):
        figures.append(
            Headline("trespasses", str(entries), "times that a robot was in a closed zone")
        )
    return figures


def _incident_headlines(summary: dict[str, Any]) -> list[Headline]:
    if "incidents" not in summary:
        return []
    counts = dict(summary["incidents"])
    kinds = ", ".join(f"{n} {code.replace('_', ' ')}" for code, n in counts.items() if n)
    total = str(sum(counts.values()))
    return [Headline("incidents", total, kinds or "nothing stopped or touched a robot")]


def _finish_headline(seconds: float | None) -> Headline:
    if seconds is None:
        return Headline("finished", "no", "the run ended before the floor was covered once")
    return Headline("finished", duration(seconds), "to cover the floor once, without the way home")


def _what_counts(summary: dict[str, Any]) -> str:
    return "the places to patrol" if summary["ideal_lap_s"] is None else "the floor to cover"


def _efficiency_in_words(summary: dict[str, Any]) -> str:
    """With the reason, if this run's figure is no measure of the fleet."""
    lap, shift = summary["ideal_lap_s"], summary.get("shift")
    middle = summary.get("kept_from_s", 0) + summary["duration_s"] / 2
    is_live = summary.get("format_version", 0) >= LIVE_FORMAT_VERSION
    scored_from = shift["from_s"] if shift else summary.get("kept_from_s", 0) if is_live else middle
    if summary["efficiency"] > 1:
        return "says little here: a sensor also sees by turning, which the ideal lap leaves out"
    if (laps := summary["half_life_s"] / lap) > _MOST_LAPS_PER_HALF_LIFE:
        return (
            f"says little here: the half-life is {laps:,.0f} ideal laps, so a few missed spots "
            "sway it; epc init sets one that fits"
        )
    if scored_from < _FIRST_LAP * lap and not (
        is_live and summary["duration_s"] > _LAPS_TO_DILUTE * lap
    ):
        return "says little here: the time that is scored includes the first lap; run for longer"
    return f"a perfect fleet would hold this error with {summary['efficiency']:.0%} of the sweeping"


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
