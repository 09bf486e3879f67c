"""Prints the JSON Schema of a scenario file, which editors use to complete and check one.

After a change of keys, save what `python -m epc_coverage.scenario.schema` prints as `SCHEMA_FILE`.
"""

from __future__ import annotations

import json
from pathlib import Path

from epc_coverage.scenario.loading import SCENARIO_FILE
from epc_coverage.scenario.values import schema_of

SCHEMA_FILE = Path(__file__).with_name("scenario.schema.json")


def schema_text() -> str:
    heading = {
        # The newest draft that all common YAML editors understand.
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "epc_coverage scenario",
        "description": "One site and its fleet, in metres, seconds and radians. A time may also "
        "be written 90s, 15m, 2h or 1d. Paths are relative to the scenario file.",
    }
    return json.dumps(heading | schema_of(SCENARIO_FILE), indent=2, allow_nan=False)


if __name__ == "__main__":
    print(schema_text())
