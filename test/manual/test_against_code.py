"""What the manual copies from the code is the same as the code. Needs no ROS."""

import re

from support.floors import ROOT
from support.manual_pages import examples, prose

from epc_coverage.robot.behaviour.state_machine import TRANSITIONS, StateMachine, public_state
from epc_coverage.robot.control.safety_gate import Hold

PACKAGE = ROOT / "epc_coverage"
ARCHITECTURE, ROS = ROOT / "docs" / "architecture.md", ROOT / "docs" / "ros.md"


def names_in_first_columns(page, heading):
    section = prose(page).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    cells = re.findall(r"^\|([^|]*)", section, re.MULTILINE)
    return set(re.findall(r"`([^`]+)`", "".join(cells)))


def test_the_state_diagram_has_exactly_the_transitions():
    (diagram,) = (text for text in examples(ARCHITECTURE, "mermaid") if "stateDiagram" in text)
    drawn = [line.strip() for line in diagram.splitlines()[1:]]
    edges = [
        f"{mode.name} --> {following.name}: {event.name}"
        for mode, row in TRANSITIONS.items()
        for event, following in row.items()
    ]
    assert sorted(drawn) == sorted([f"[*] --> {StateMachine().mode.name}", *edges])


def test_every_hold_is_listed_with_the_state_that_it_gives():
    rows = re.findall(r"^\| `([A-Z_]+)` \|.*\| `(\w+)` \|$", prose(ARCHITECTURE), re.MULTILINE)
    assert dict(rows) == {hold.name: public_state(frozenset({hold})) for hold in Hold}


def test_the_files_and_folders_of_the_architecture_exist():
    paths = set(re.findall(r"`(\w+/[\w/.]*)`", prose(ARCHITECTURE))) - {"epc_coverage/"}
    assert [path for path in paths if not (PACKAGE / path).exists()] == []
    assert {f"{file.parent.name}/" for file in PACKAGE.glob("*/__init__.py")} <= paths


def test_every_topic_is_listed():
    source = (PACKAGE / "ros" / "common" / "topics.py").read_text()
    topics = set(re.findall(r'Topic\(\s*"([^"]+)"', source))
    assert "/epc/beacons" in topics
    assert topics - names_in_first_columns(ROS, "Topics") == set()


def test_the_listed_parameters_are_those_that_the_nodes_declare():
    source = "".join(file.read_text() for file in (PACKAGE / "ros").rglob("*.py"))
    declared = set(re.findall(r'\.(?:setting|declare_parameter)\(\s*"(\w+)"', source))
    assert "scenario" in declared
    assert names_in_first_columns(ROS, "Parameters") == declared
