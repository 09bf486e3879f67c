"""What can be asked of figures and videos. Every command loads this, so it draws nothing."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.extras import require_extra
from epc_coverage.results import folder as files
from epc_coverage.scenario import values

if TYPE_CHECKING:
    from epc_coverage.results.stored import StoredResult
    from epc_coverage.world.site import Site

LAYERS = COVERAGE, DEADLINES, REGIONS = "coverage", "deadlines", "regions"
FORMATS = "pdf", "svg", "png"
MP4, GIF = ".mp4", ".gif"
COLUMN_CM = 8.5
WIDTH = values.between(5, 50, "cm")


def has_deadlines(site: Site) -> bool:
    return bool(np.isfinite(site.demand.every[site.demand.importance > 0]).any())


def check_video(path: Path, layer: str, result: StoredResult) -> None:
    if path.suffix.lower() not in (MP4, GIF):
        raise InputError(path, "--video", "names no kind of video", "End its name in .mp4 or .gif.")
    refuse_part_of_result(path, "--video")
    if not result.end:
        cure = "Simulate the scenario first."
        raise InputError(path, "--video", "the result holds no run to replay", cure)
    if layer == DEADLINES and not has_deadlines(result.site):
        raise InputError("--layer", "", "the scenario has no deadlines", "Choose another layer.")
    if layer == REGIONS and not (
        result.owners.any() or (result.folder / files.REGION_HISTORY).exists()
    ):
        raise InputError("--layer", "", "the result has no regions", "Choose another layer.")
    if path.suffix.lower() == MP4:
        require_extra("video", "Writing an MP4, unlike a GIF,")


def refuse_part_of_result(path: Path, flag: str) -> None:
    """The figure regions.png, for one, must not take the place of a result's own."""
    whole = path.resolve()
    for entry in (whole, *whole.parents):
        is_ours = entry.name in files.LIVE_ENTRIES and entry.name != files.SHIFTS
        if is_ours and (entry.parent / files.SUMMARY).exists():
            cure = f"Write elsewhere, such as in {entry.parent / 'figures'}."
            raise InputError(path, flag, "would be taken for a part of that result", cure)
