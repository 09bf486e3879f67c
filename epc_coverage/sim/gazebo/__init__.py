"""A site as a world for Gazebo Harmonic, and the bridge between that world and ROS."""

from epc_coverage.sim.gazebo.bridge import bridge_config
from epc_coverage.sim.gazebo.world import world_sdf

__all__ = ["bridge_config", "world_sdf"]
