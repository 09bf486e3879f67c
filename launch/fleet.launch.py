"""ros2 launch epc_coverage fleet.launch.py scenario:=site.yaml backend:=real rviz:=true"""

from pathlib import Path

from epc_coverage.deploy import fleet
from epc_coverage.ros.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(fleet.ARGUMENTS, fleet.plan_fleet, share=Path(__file__).parents[1])
