"""One declaration of a key gives its reading, its copy and its JSON Schema."""

import json
from dataclasses import dataclass
from typing import Annotated

import pytest
import yaml
from jsonschema import Draft7Validator
from support.cli import succeed
from support.floors import ROOT, floor_plan, write_map
from support.loading import SCENARIO
from support.manual_pages import examples

from benchmarks.rigs.odd_files import HEAD, write_case
from epc_coverage.errors import InputError
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.keys import Key, record
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.schema import SCHEMA_FILE, schema_text

SCHEMA = json.loads(SCHEMA_FILE.read_text())
MANUAL = ROOT / "docs" / "scenario.md"
SHIPPED = [path for path in (ROOT / "config").glob("*.yaml") if "_params" not in path.name]
TRIANGLE = "[[0, 0], [1, 0], [1, 1]]"


def faults(text):
    return [fault.message for fault in Draft7Validator(SCHEMA).iter_errors(yaml.safe_load(text))]


def key_names(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from key_names(part)


def test_the_shipped_schema_is_current():
    Draft7Validator.check_schema(SCHEMA)
    cure = f"Run: python -m epc_coverage.scenario.schema > {SCHEMA_FILE}"
    assert SCHEMA_FILE.read_text() == schema_text() + "\n", cure


def test_shipped_and_written_scenarios_are_valid(tmp_path):
    succeed("init", write_map(tmp_path, floor_plan(4, 3)), "--out", tmp_path / "new.yaml")
    rich = write_case(tmp_path, SCENARIO)
    copy = copy_scenario(read_scenario(rich), tmp_path / "copy")
    assert SHIPPED
    for path in (*SHIPPED, tmp_path / "new.yaml", rich, copy):
        assert faults(path.read_text()) == [], path


def test_the_manual_has_valid_examples_and_every_key():
    for text in examples(MANUAL, "yaml"):
        assert faults(HEAD + text) == []
    names = set(key_names(SCHEMA))
    assert {"version", "upside_down", "white", "skew"} <= names
    assert {name for name in names if f"`{name}`" not in MANUAL.read_text()} == set()


@pytest.mark.parametrize(
    ("text", "is_valid"),
    [
        ("margin: 20", True),
        ("margin: 20.1", False),
        ("margin: wide", False),
        ("half_lfe: 3", False),
        ("half_life: 1.5h", True),
        ("half_life: 5 minutes", False),
        ("decay: 0.999", True),
        ("decay: 1", False),
        ("decay: 0.9\nhalf_life: 3", False),
        ("importance: {bottom: 0, top: 1}", True),
        ("importance: {bottom: 0, top: 2}", False),
        ("importance: {bottom: 0}", False),
        ("gain: even", False),
        ("zones:", True),
        (f"zones: [{{name: 101, polygon: {TRIANGLE}}}]", True),
        ("zones: [{name: z, polygon: [[0, 0], [1, 1]]}]", False),
        ("robots:", False),
        ("robots: [{radius: 0.1}]", False),
        ("robots: [{name: a__b}]", False),
        ("robots: [{name: a, start: [1, 1, 0, 0]}]", False),
        ("robots: [{name: a, battery: {start: 2}}]", False),
        ("events: [{time: 0, fail: tb1}]", True),
        ("events: [{time: 0}]", False),
        ("events: [{time: 0, fail: tb1, recover: tb2}]", False),
    ],
)
def test_the_schema_and_the_reader_agree(tmp_path, text, is_valid):
    path = write_case(tmp_path, HEAD + text)
    assert (faults(HEAD + text) == []) == is_valid
    if is_valid:
        read_scenario(path)
    else:
        with pytest.raises(InputError):
            read_scenario(path)


def test_one_annotation_declares_a_key():
    @dataclass(frozen=True)
    class Door:
        width: Annotated[float, Key(values.between(0.5, 3, "m"), "How wide it is.")] = 0.8
        not_a_key: int = 0

    door = record(Door)
    assert (door({}), door({"width": "2"})) == (Door(0.8), Door(2.0))
    with pytest.raises(InputError, match=r"doors: width: 4 is out of range\. Use 0\.5 to 3 m"):
        values.validate(door, {"width": "4"}, "doors")
    limits = {"type": "number", "minimum": 0.5, "maximum": 3}
    assert values.schema_of(door)["properties"] == {
        "width": {"description": "How wide it is.", "default": 0.8, **limits}
    }
