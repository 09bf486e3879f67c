"""The files of `epc reproduce`: every figure and trial as JSON, and a page."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from epc_coverage import __version__
from epc_coverage.errors import InputError
from epc_coverage.results.drawing.rendering import data_url, templates_of
from epc_coverage.study.paper import sites, trials
from epc_coverage.study.paper.claims import RULES, Measured
from epc_coverage.study.paper.covering import Coverage, FieldSample
from epc_coverage.study.paper.plots import PICTURES
from epc_coverage.study.paper.results import Results
from epc_coverage.study.paper.splitting import Split
from epc_coverage.study.paper.tables import HEADINGS, Row, Table, tally
from epc_coverage.study.paper.trials import PaperRun

FORMAT_VERSION = 1
FILES = PAGE, FIGURES = "reproduction.html", "reproduction.json"


def refuse_foreign_files(out: Path) -> None:
    try:
        ours = json.loads((out / FIGURES).read_bytes())["format_version"] == FORMAT_VERSION
    except (OSError, ValueError, RecursionError, LookupError, TypeError):
        ours = False
    for name in FILES:
        if (out / name).exists() and not (ours and (out / name).is_file()):
            problem = f"holds {name}, which this release's epc reproduce did not write"
            raise InputError(out, "--out", problem, "Name another folder, or move that away.")


def warnings_for(seeds: Sequence[int]) -> list[str]:
    if len(seeds) >= trials.PAPER_TRIALS:
        return []
    return [
        f"With {len(seeds)} of the paper's {trials.PAPER_TRIALS} trials, chance can turn a verdict."
    ]


def write_reproduction(
    folder: Path, tables: dict[str, Table], results: Results, seeds: Sequence[int]
) -> None:
    """`tables` are by the name of their experiment."""
    document = {
        "format_version": FORMAT_VERSION,
        "epc_version": __version__,
        "seeds": list(seeds),
        "warnings": warnings_for(seeds),
        "rules": RULES,
        "experiments": [
            {"name": name, "title": table.title, "rows": [_row_entry(row) for row in table.rows]}
            for name, table in tables.items()
        ],
        "trials": [_trial_entry(trial, result) for trial, result in results.by_trial.items()],
    }
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    (folder / FIGURES).write_text(text + "\n", encoding="utf-8")
    pictures = {
        name: [(caption, data_url(figure)) for caption, figure in PICTURES[name](results)]
        for name in tables
    }
    template = templates_of(__package__).get_template("reproduction.html.j2")
    page = template.render(
        document,
        tables=tables,
        headings=HEADINGS,
        pictures=pictures,
        tally=tally(list(tables.values())),
        coverage_trials=min(len(seeds), trials.MOST_COVERAGE_TRIALS),
        dip={"decay": sites.DIP_DECAY, "sigma": sites.DIP_SIGMA_M},
    )
    (folder / PAGE).write_text(page, encoding="utf-8")


def _row_entry(row: Row) -> dict[str, Any]:
    def entry(measured: Measured | None) -> dict[str, Any] | None:
        return asdict(measured) if measured else None

    return {
        "figure": row.figure,
        "paper": {"shown": row.paper.shown, "rule": row.paper.rule} if row.paper else None,
        "ours": entry(row.ours),
        "defaults": entry(row.defaults),
        "verdict": row.verdict,
    }


def _trial_entry(trial: PaperRun, result: Split | Coverage) -> dict[str, Any]:
    if isinstance(result, Split):
        return asdict(trial) | {key: v for key, v in vars(result).items() if key != "owners"}
    curves = dict(zip(FieldSample._fields, zip(*result.samples, strict=True), strict=True))
    return asdict(trial) | {"planner": trial.planner, "head_start": result.head_start, **curves}
