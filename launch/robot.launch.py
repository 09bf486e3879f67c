"""ros2 launch epc_coverage robot.launch.py scenario:=site.yaml robot:=tb1"""

from pathlib import Path

from epc_coverage.deploy import drivers
from epc_coverage.ros.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(drivers.ARGUMENTS, drivers.plan_drivers, share=Path(__file__).parents[1])
