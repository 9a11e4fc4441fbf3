"""Start the observer with a simulated arm that picks up a payload."""

from pathlib import Path

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchDescription

HERE = Path(__file__).parent


def generate_launch_description() -> LaunchDescription:
    demo = PythonLaunchDescriptionSource(str(HERE / "pendulum_demo.launch.py"))
    config = str(HERE.parent / "config" / "arm.yaml")
    return LaunchDescription(
        [IncludeLaunchDescription(demo, launch_arguments=[("config", config)])]
    )
