"""Fills in the parameter files of config/ for one robot."""

from __future__ import annotations

import string
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from epc_coverage.errors import InputError
from epc_coverage.scenario import values
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.scenario.yaml_file import read_yaml

NAV2_FILE, ROBOT_FILE = "nav2_params.yaml", "robot_params.yaml"
# A costmap needs a few cells of slope outside the body.
_LEAST_INFLATION = 0.1
# With more, a robot would slow before each new leg takes over.
_LONGEST_SLOWING = 0.65


@dataclass(frozen=True)
class Config:
    """The shipped parameter files, and the user's that override them."""

    shipped: Path
    # The user's folder, whose files come first.
    own: Path | None = None

    def __post_init__(self) -> None:
        if self.own and not any((self.own / name).exists() for name in (NAV2_FILE, ROBOT_FILE)):
            problem = f"holds neither {NAV2_FILE} nor {ROBOT_FILE}"
            raise InputError(self.own, "config", problem, f"Copy one from {self.shipped}.")

    def filled(self, name: str, facts: Mapping[str, object]) -> dict[str, Any]:
        """The file's content, with each ${key} replaced by its fact."""
        path = self.own / name if self.own and (self.own / name).exists() else self.shipped / name
        # That reader words every fault, but leaves numbers as text, and ROS needs their types.
        read_yaml(path)
        try:
            document: dict[str, Any] = _fill(yaml.safe_load(path.read_bytes()), facts)
        except yaml.YAMLError:
            raise InputError(path, "", "is not valid YAML", "Indent with spaces.") from None
        except KeyError as error:
            key = error.args[0]
            raise InputError(
                path, f"${{{key}}}", "is unknown", values.suggest(key, facts)
            ) from None
        except ValueError as error:
            cure = "Give it a value, quote a date, and write $$ for a $."
            raise InputError(
                path, "", f"has a value that ROS cannot take ({error})", cure
            ) from None
        return document


def facts_of(robot: RobotSpec, scenario: Scenario) -> dict[str, object]:
    return {
        "name": robot.name,
        "radius": robot.radius,
        "inflation_radius": round(robot.radius + max(scenario.margin, _LEAST_INFLATION), 6),
        "speed": robot.speed,
        "turn_rate": robot.turn_rate,
        # A faster robot must look further and brake sooner, or it overshoots its lanes' ends.
        "lookahead": round(max(0.57 * robot.speed, 0.2), 2),
        "slowing_distance": round(min(max(2 * robot.speed**2, 0.3), _LONGEST_SLOWING), 2),
        "slowing_radius": round(max(0.86 * robot.speed, 0.3), 2),
        "stamped_cmd_vel": robot.takes_stamped,
        "base_port": robot.base_port,
        "lidar_port": robot.lidar_port,
    }


def _fill(value: Any, facts: Mapping[str, object]) -> Any:
    if isinstance(value, dict):
        return {str(key): _fill(item, facts) for key, item in value.items()}
    if isinstance(value, list):
        return [_fill(item, facts) for item in value]
    if isinstance(value, str):
        # On its own, a fact keeps its type.
        whole = {f"${{{key}}}": fact for key, fact in facts.items()}
        return whole[value] if value in whole else string.Template(value).substitute(facts)
    if not isinstance(value, int | float):
        raise ValueError("an empty one" if value is None else value)
    return value
