"""Start the observer with a settings file."""

from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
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
}


def follows_clock(context: LaunchContext) -> bool:
    """Whether a parent has run SetUseSimTime, which itself reaches only the launch's own node."""
    has_node = hasattr(context.locals, "ros_adapter")
    return has_node and bool(get_ros_node(context).get_parameter("use_sim_time").value)


def observer(context: LaunchContext) -> list[Any]:
    """The node. Its `use_sim_time` is left alone unless the launch says what it should be."""

    def is_true(name: str) -> bool:
        return bool(IfCondition(LaunchConfiguration(name)).evaluate(context))

    clock = {}
    if LaunchConfiguration("use_sim_time").perform(context):
        clock["use_sim_time"] = is_true("use_sim_time")
    elif follows_clock(context):
        clock["use_sim_time"] = True
    node = Node(
        package="mf_observer_ros",
        executable="observer_node",
        name="mf_observer",
        namespace=LaunchConfiguration("namespace"),
        # Under `parameters`, launch would skip a missing file and start the node on defaults.
        ros_arguments=["--params-file", LaunchConfiguration("config")],
        parameters=[clock] if clock else [],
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
