"""How true to life a simulation is: the flaws of its bases, localisers and lidars."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from epc_coverage.scenario import paths, values
from epc_coverage.scenario.keys import Key, keys_of, section

PRESET_NAME = values.one_of("ideal", "realistic")
_DELAY = values.between(0, 0.4, "s", values.seconds)
_LENGTH, _ANGLE = values.between(0, 1, "m"), values.between(0, 1, "rad")


@dataclass(frozen=True)
class Conditions:
    """The defaults are the `realistic` figures. Every error is a standard deviation."""

    like: Annotated[str, Key(PRESET_NAME, "Where the figures that are not given come from.")] = (
        "realistic"
    )
    acceleration: Annotated[
        float, Key(values.between(0.05, 1000, "m/s²"), "The most that a base speeds up or brakes.")
    ] = 0.5
    turn_acceleration: Annotated[
        float, Key(values.between(0.3, 1000, "rad/s²"), "The same for its turns.")
    ] = 3.5
    command_delay: Annotated[float, Key(_DELAY, "How late a base obeys.")] = 0.1
    odometry_scale_error: Annotated[
        float, Key(values.between(0, 0.2, "as a share"), "The error of each odometer's scale.")
    ] = 0.02
    odometry_drift: Annotated[
        float, Key(_ANGLE, "The error of odometry's heading after a metre, in radians.")
    ] = 0.01
    fix_distance: Annotated[
        float, Key(values.between(0, 0.5, "m"), "The localiser gives a fix after so many metres.")
    ] = 0.25
    fix_angle: Annotated[float, Key(_ANGLE, "It also gives one after so many radians.")] = 0.2
    fix_delay: Annotated[float, Key(_DELAY, "How old a fix is.")] = 0.1
    fix_error: Annotated[float, Key(_LENGTH, "A fix's error along each axis, in metres.")] = 0.045
    fix_heading_error: Annotated[float, Key(_ANGLE, "The error of its heading, in radians.")] = 0.03
    fix_correlation: Annotated[float, Key(values.period, "How long these errors last.")] = 10.0
    scan_delay: Annotated[float, Key(_DELAY, "How old a scan is.")] = 0.1
    scan_noise: Annotated[float, Key(_LENGTH, "The error of each range, in metres.")] = 0.01
    map_error: Annotated[
        float, Key(_LENGTH, "How far the walls lie off the map along each axis, in metres.")
    ] = 0.01
    plan_time: Annotated[
        float, Key(values.between(0, 60, "s", values.seconds), "How long a plan takes.")
    ] = 0.2
    true_map: Annotated[
        Path | None,
        Key(paths.map_yaml, "A map of the floor as it is now, which the robots do not have."),
    ] = None

    @property
    def name(self) -> str:
        """A preset's, or `custom`."""
        presets = (p.like for p in PRESETS.values() if replace(self, like=p.like) == p)
        return next(presets, "custom")

    @property
    def is_ideal(self) -> bool:
        return self.name == IDEAL.like


REALISTIC = Conditions()
IDEAL = Conditions(
    like="ideal",
    acceleration=math.inf,
    turn_acceleration=math.inf,
    command_delay=0.0,
    odometry_scale_error=0.0,
    odometry_drift=0.0,
    fix_distance=0.0,
    fix_angle=0.0,
    fix_delay=0.0,
    fix_error=0.0,
    fix_heading_error=0.0,
    scan_delay=0.0,
    scan_noise=0.0,
    map_error=0.0,
    plan_time=0.0,
)
PRESETS = {preset.like: preset for preset in (IDEAL, REALISTIC)}
_FIGURES = section(keys_of(Conditions))


@values.with_schema(anyOf=[values.schema_of(PRESET_NAME), values.schema_of(_FIGURES)])
def read_conditions(value: Any) -> Conditions:
    """A preset's name, or the figures that differ from one's."""
    if not isinstance(value, dict):
        return PRESETS[PRESET_NAME(value)]
    given = _FIGURES(value)
    return replace(PRESETS[given.get("like", REALISTIC.like)], **given)
