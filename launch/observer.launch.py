"""Start the observer with a settings file."""

from pathlib import Path
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import LifecycleNode, Node
from launch_ros.ros_adapters import get_ros_node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription

# Each argument renames one topic: its name in the node, and what it carries.
TOPICS = {
    "joint_states_topic": ("joint_states", "measurements and efforts"),
    "robot_description_topic": ("robot_description", "the URDF, if the settings give no model"),
    "state_topic": ("~/state", "estimates of an equation model"),
    "estimate_topic": ("~/joint_states", "estimated joint positions and velocities"),
    "state_now_topic": ("~/state_now", "the present state of an equation model"),
    "estimate_now_topic": ("~/joint_states_now", "the present joint positions and velocities"),
    "motion_now_topic": ("~/motion_now", "those with the accelerations"),
}


def parents_clock(context: LaunchContext) -> Any:
    """The `use_sim_time` that a parent has set for all nodes; None if it has not."""
    # SetUseSimTime itself reaches only the launch's own node.
    has_node = hasattr(context.locals, "ros_adapter")
    if has_node and get_ros_node(context).get_parameter("use_sim_time").value:
        return True
    values = {}
    for entry in context.launch_configurations.get("global_params", ()):
        if isinstance(entry, tuple):
            values.update([entry])
        else:
            sections = yaml.safe_load(Path(entry).read_bytes()) or {}
            values.update(sections.get("/**", {}).get("ros__parameters", {}))
    return values.get("use_sim_time")


def observer(context: LaunchContext) -> list[Any]:
    """The node. Its settings beat a parent's global parameters, but for `use_sim_time`."""

    def is_true(name: str) -> bool:
        return bool(IfCondition(LaunchConfiguration(name)).evaluate(context))

    is_told = LaunchConfiguration("use_sim_time").perform(context)
    clock = is_true("use_sim_time") if is_told else parents_clock(context)
    config = LaunchConfiguration("config").perform(context)
    # Under `parameters`, launch would skip a missing file and start the node on defaults.
    files = [config] if Path(config).is_file() else []
    node = (LifecycleNode if is_true("managed") else Node)(
        package="mf_observer_ros",
        executable="managed_observer_node" if is_true("managed") else "observer_node",
        name="mf_observer",
        namespace=LaunchConfiguration("namespace"),
        ros_arguments=None if files else ["--params-file", config],
        parameters=[*files, *([] if clock is None else [{"use_sim_time": clock}])],
        remappings=[(topic, LaunchConfiguration(name)) for name, (topic, _) in TOPICS.items()],
        output="screen",
        on_exit=[Shutdown()] if is_true("shutdown_with_observer") else None,
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    config = [FindPackageShare("mf_observer_ros"), "config", "robot_description.yaml"]
    arguments = [
        DeclareLaunchArgument(
            "config",
            default_value=PathJoinSubstitution(config),
            description="the settings file; by default, the arm on robot_description",
        ),
        DeclareLaunchArgument("namespace", default_value="", description="the node's namespace"),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            description="follow /clock; by default, as the settings or a parent launch file say",
        ),
        DeclareLaunchArgument(
            "managed",
            default_value="false",
            description="give the node a lifecycle; it then waits to be configured and activated",
        ),
        DeclareLaunchArgument(
            "shutdown_with_observer",
            default_value="false",
            description="end the whole launch when the observer ends",
        ),
        *(
            DeclareLaunchArgument(name, default_value=topic, description=f"the topic of {content}")
            for name, (topic, content) in TOPICS.items()
        ),
    ]
    # In a group, these defaults do not become those of a parent's arguments of the same names.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=observer)])])
