"""A live recording's edits and orders: a copy of each revision, and orders.json."""

from __future__ import annotations

import functools
import json
import re
import shutil
from datetime import datetime
from pathlib import Path

from epc_coverage.atomic import replacing, unfinished
from epc_coverage.errors import InputError
from epc_coverage.results import folder as files
from epc_coverage.results.rule_history import Edit, GivenOrder, RuleHistory
from epc_coverage.robot.orders import ORDERS
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

_NAME = re.compile(r"(\d+\.\d{3})s")
_CHANGES = "changes.txt"


def read_rules(folder: Path, first: Site, started_at: datetime, is_simulated: bool) -> RuleHistory:
    """`first` is the site of the folder's input."""
    origin = first.scenario.start_time if is_simulated else started_at.timestamp()
    rules = RuleHistory(first, origin, _read_orders(folder / files.ORDERS))
    for time, place in _revisions(folder):
        text = (place / _CHANGES).read_text(encoding="utf-8", errors="replace")
        rules.edits.append(Edit(time, functools.partial(_site_in, place), text.strip()))
    return rules


def latest_scenario(folder: Path) -> Path:
    revisions = _revisions(folder)
    return revisions[-1][1] / "scenario.yaml" if revisions else folder / files.SCENARIO


def add_edit(folder: Path, rules: RuleHistory, time: float, site: Site, changes: list[str]) -> None:
    time = round(max([time, *(edit.time for edit in rules.edits[-1:])]) + 0.001, 3)
    place, text = folder / files.REVISIONS / f"{time:012.3f}s", "; ".join(changes)
    place.parent.mkdir(exist_ok=True)
    shutil.rmtree(staging := unfinished(place), ignore_errors=True)
    copy_scenario(site.scenario, staging)
    (staging / _CHANGES).write_text(f"{text}\n", encoding="utf-8")
    staging.rename(place)
    rules.edits.append(Edit(time, functools.partial(_site_in, place), text))


def write_orders(folder: Path, rules: RuleHistory) -> None:
    document = {"format_version": 1, "orders": [order._asdict() for order in rules.orders]}
    with replacing(folder / files.ORDERS) as path:
        path.write_text(json.dumps(document, ensure_ascii=False, indent=1) + "\n", encoding="utf-8")


def _revisions(folder: Path) -> list[tuple[float, Path]]:
    places = (folder / files.REVISIONS).glob("*")
    return sorted(
        (float(found[1]), place) for place in places if (found := _NAME.fullmatch(place.name))
    )


def _site_in(place: Path) -> Site:
    return build_site(read_scenario(place / "scenario.yaml"))


def _read_orders(path: Path) -> list[GivenOrder]:
    if not path.exists():
        return []
    keys = {"format_version": values.whole_number(1, 1), "orders": values.list_of(_order, "a list")}
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(path, "", f"is not JSON ({error})", "Restore the file.") from None
    return list(values.validate(values.mapping(keys, required=keys), document, path)["orders"])


def _order(value: object) -> GivenOrder:
    keys = {
        "time": values.number,
        "kind": values.one_of(*ORDERS),
        "zone": values.text,
        "id": values.text,
    }
    return GivenOrder(**values.mapping(keys, required=keys)(value))
