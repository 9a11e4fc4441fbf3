"""Start the observer with a settings file."""

from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

# Each argument renames one topic: its name in the node, and what it carries.
TOPICS = {
    "joint_states_topic": ("joint_states", "measurements and efforts"),
    "robot_description_topic": ("robot_description", "the URDF, if the settings give no model"),
    "state_topic": ("~/state", "estimates of an equation model"),
    "estimate_topic": ("~/joint_states", "estimated joint positions and velocities"),
}


def generate_launch_description() -> LaunchDescription:
    simulated = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    observer = Node(
        package="mf_observer_ros",
        executable="observer_node",
        name="mf_observer",
        namespace=LaunchConfiguration("namespace"),
        # Under `parameters`, launch would skip a missing file and start the node on defaults.
        ros_arguments=["--params-file", LaunchConfiguration("config")],
        parameters=[{"use_sim_time": simulated}],
        remappings=[(topic, LaunchConfiguration(name)) for name, (topic, _) in TOPICS.items()],
        output="screen",
        on_exit=Shutdown(),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value=PathJoinSubstitution(
                    [FindPackageShare("mf_observer_ros"), "config", "robot_description.yaml"]
                ),
                description="the settings file; by default, the arm on robot_description",
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="the node's namespace"
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="follow /clock"
            ),
            *(
                DeclareLaunchArgument(
                    name, default_value=topic, description=f"the topic of {content}"
                )
                for name, (topic, content) in TOPICS.items()
            ),
            observer,
        ]
    )
