"""A site and its fleet, as a scenario file describes them."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from pathlib import Path

from epc_coverage.geometry.polygon import Polygon
from epc_coverage.geometry.pose import Pose
from epc_coverage.scenario.events import Event

FORMAT_VERSION = 1
DEFAULT_FLEET_SIZE = 3
# regions.png has one grey per robot.
MAX_ROBOTS = 200
# The law of a scenario that gives its `regions`.
FIXED_LAW = "fixed"


@dataclass(frozen=True)
class LidarMount:
    """In the robot's frame: x forward, y to the left, z above the floor."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.3
    yaw: float = 0.0
    upside_down: bool = False

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)

    @property
    def handedness(self) -> int:
        """1 if the scan's angles run anticlockwise as seen from above, else -1."""
        return -1 if self.upside_down else 1


@dataclass(frozen=True)
class Battery:
    """It counts only for a robot that has a dock."""

    # Seconds of driving on a full charge, and of charging from empty to full.
    runtime: float = 3 * 3600.0
    charge_time: float = 1.5 * 3600.0
    # What the base reports as `percentage` when full. The message's own definition says 1.
    full: float = 100.0
    # In simulation: the share of a full charge at time 0, and the true drain over the nominal.
    start: float = 1.0
    drain: float = 1.0


@dataclass(frozen=True)
class RobotSpec:
    """One robot as the scenario describes it.

    The defaults are a TurtleBot2's.
    """

    name: str
    start: tuple[float, ...] | None = None
    radius: float = 0.177
    coverage_radius: float = 0.186
    speed: float = 0.35
    turn_rate: float = 1.5
    production: float = math.inf
    capability: float | None = None
    # The tool's outline in the robot's frame, x forward; without one, the whole coverage disc.
    footprint: Polygon | None = None
    # Metres from the robot's centre at which the dose halves.
    falloff: float | None = None
    base_port: str = "/dev/kobuki"
    lidar_port: str = "/dev/ttyACM0"
    lidar_mount: LidarMount = LidarMount()
    velocity_type: str = "Twist"
    # Its pose while it charges: x, y and optional yaw.
    dock: tuple[float, ...] | None = None
    battery: Battery = Battery()

    @property
    def start_pose(self) -> Pose:
        if self.start is None:
            raise ValueError(f"{self.name} has not been placed")
        return Pose(*(*self.start, 0.0)[:3])

    @property
    def swath(self) -> tuple[float, float]:
        """The tool's right and left end, in metres to the left of the robot's centre."""
        if self.footprint is None:
            return -self.coverage_radius, self.coverage_radius
        return min(y for _, y in self.footprint), max(y for _, y in self.footprint)

    @property
    def swath_width(self) -> float:
        right, left = self.swath
        return left - right

    @property
    def takes_stamped(self) -> bool:
        return self.velocity_type == "TwistStamped"

    @property
    def share(self) -> float:
        """How much of the work is this robot's, relative to the others."""
        return self.capability or self.speed * self.swath_width / 2

    @property
    def sweep_rate(self) -> float:
        """Square metres per second, driving straight."""
        return self.swath_width * self.speed


@dataclass(frozen=True)
class Gradient:
    """A value that changes evenly from the map's bottom to its top."""

    bottom: float
    top: float


@dataclass(frozen=True)
class Shading:
    """A value that an image's greys give for each cell."""

    image: Path
    black: float
    white: float


Varying = float | Gradient | Shading


@dataclass(frozen=True)
class Zone:
    """A key left at None keeps what lies beneath."""

    name: str
    polygon: Polygon
    keepout: bool | None = None
    target: float | None = None
    half_life: float | None = None
    decay: float | None = None
    importance: float | None = None
    every: float | None = None


@dataclass(frozen=True)
class Scenario:
    """Everything that a scenario file says, with the defaults filled in."""

    source: Path
    map: Path
    # Metres per pixel, if `map` is a bare floor plan. No file gives it.
    resolution: float | None = None
    keepout_mask: Path | None = None
    grey_is_free: bool = False
    margin: float = 0.05
    step: float = 0.25
    target: Varying = 100.0
    half_life: Varying = 3600.0
    # Takes the place of `half_life` when given.
    decay: Varying | None = None
    importance: Varying = 1.0
    every: float = math.inf
    gain: str = "pointwise"
    law: str = "balanced"
    regions: Path | None = None
    planner: str = "sweep"
    lane_overlap: float = 0.0
    zones: tuple[Zone, ...] = ()
    robots: tuple[RobotSpec, ...] = tuple(
        RobotSpec(f"tb{i + 1}") for i in range(DEFAULT_FLEET_SIZE)
    )
    events: tuple[Event, ...] = ()

    @property
    def names(self) -> list[str]:
        return [robot.name for robot in self.robots]

    @property
    def clearance(self) -> float:
        """How far a drivable cell's centre is from walls."""
        return max(robot.radius for robot in self.robots) + self.margin

    @property
    def sweep_rate(self) -> float:
        return sum(robot.sweep_rate for robot in self.robots)

    def with_fleet_size(self, count: int) -> Scenario:
        """`count` robots like the first. Those listed keep name, start, dock and events."""
        first, kept = self.robots[0], self.robots[:count]
        taken = {robot.name for robot in kept}
        names = (f"tb{i}" for i in itertools.count(len(kept) + 1) if f"tb{i}" not in taken)
        robots = [replace(first, name=own.name, start=own.start, dock=own.dock) for own in kept]
        added = replace(first, start=None, dock=None)
        robots += [replace(added, name=next(names)) for _ in range(count - len(kept))]
        events = tuple(e for e in self.events if all(name in taken for _, name in e.robots()))
        return replace(self, robots=tuple(robots), events=events)
