"""What `epc compare`, `epc size` and `epc reproduce` share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from epc_coverage.cli.inputs import jobs_of
from epc_coverage.results.folder import staged_result

if TYPE_CHECKING:
    from epc_coverage.study.workers import Workers


def workers_of(arguments: argparse.Namespace) -> AbstractContextManager[Workers]:
    """Write the study's result within the block, since its kept runs are deleted after it."""
    from epc_coverage.study.workers import study_workers

    return study_workers(jobs_of(arguments), arguments.cluster, _tell)


def check_out(out: Path, refuse_foreign_files: Callable[[Path], None]) -> None:
    """Before the runs. It leaves nothing in `out`, where a killed study could not clear it."""
    with staged_result(out, ()):
        refuse_foreign_files(out)


def _tell(text: str) -> None:
    tqdm.write(f"epc: {text}", file=sys.stderr)
