"""Start the observer with a simulated pendulum, or with the plant of another settings file."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription

HERE = Path(__file__).parent


def generate_launch_description() -> LaunchDescription:
    default = str(HERE.parent / "config" / "pendulum_demo.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", default_value=default, description="the settings file"),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(str(HERE / "observer.launch.py")),
                launch_arguments=[("shutdown_with_observer", "true")],
            ),
            Node(
                package="mf_observer_ros",
                executable="plant_node",
                name="plant",
                namespace=LaunchConfiguration("namespace", default=""),
                parameters=[LaunchConfiguration("config")],
                remappings=[
                    (
                        "joint_states",
                        LaunchConfiguration("joint_states_topic", default="joint_states"),
                    )
                ],
                output="screen",
            ),
        ]
    )
