"""Play a bag into the live observer, on simulated time, and end when the bag does."""

from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    observer = PythonLaunchDescriptionSource(str(Path(__file__).with_name("observer.launch.py")))
    play = ["ros2", "bag", "play", LaunchConfiguration("bag"), "--clock", "200"]
    play += ["--rate", LaunchConfiguration("rate"), "--delay", LaunchConfiguration("delay")]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="a rosbag2 folder or file"),
            DeclareLaunchArgument("rate", default_value="1.0", description="the speed of playback"),
            DeclareLaunchArgument(
                "delay",
                default_value="5.0",
                description="seconds for the node to start and be discovered",
            ),
            IncludeLaunchDescription(
                observer,
                launch_arguments=[("use_sim_time", "true"), ("shutdown_with_observer", "true")],
            ),
            ExecuteProcess(cmd=play, output="screen", on_exit=Shutdown()),
        ]
    )
