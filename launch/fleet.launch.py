"""ros2 launch epc_coverage fleet.launch.py scenario:=site.yaml backend:=sim rviz:=true"""

import os
from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration

from epc_coverage.ros import processes
from epc_coverage.world.scenario_file import read_scenario
from launch import LaunchContext, LaunchDescription

RVIZ_FILE = Path(__file__).parents[1] / "rviz" / "fleet.rviz"


def _fleet(context: LaunchContext) -> list[ExecuteProcess]:
    scenario, seed, speedup, domain, rviz = (
        LaunchConfiguration(name).perform(context)
        for name in ("scenario", "seed", "speedup", "domain", "rviz")
    )
    path = Path(scenario).absolute()
    commands = processes.simulated_fleet(
        path, read_scenario(path).names, seed=int(seed), speedup=float(speedup)
    )
    if rviz == "true":
        commands["rviz"] = ["rviz2", "-d", str(RVIZ_FILE), "--ros-args", "-p", "use_sim_time:=true"]
    environment = processes.confined_environment(os.environ, int(domain))
    return [
        ExecuteProcess(cmd=command, name=name, env=environment, output="screen", on_exit=Shutdown())
        for name, command in commands.items()
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="A scenario, or a Nav2 map YAML."),
            DeclareLaunchArgument("backend", choices=["sim"], description="What the robots are."),
            DeclareLaunchArgument("rviz", default_value="false", choices=["true", "false"]),
            DeclareLaunchArgument("seed", default_value="0", description="Places the robots."),
            DeclareLaunchArgument("speedup", default_value="1", description="0 for no limit."),
            DeclareLaunchArgument(
                "domain", default_value="49", description="The simulation's own ROS domain id."
            ),
            OpaqueFunction(function=_fleet),
        ]
    )
