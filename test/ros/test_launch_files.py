"""These run under the real `ros2 launch`, so they need ROS 2 with this package built in it."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from support.files import command, needs_pinocchio, write_settings
from support.paths import CONFIG, ROOT
from support.ros import PATIENCE, joint_state, stamp_of

pytest.importorskip("launch_ros", reason="launch_ros is not installed; it comes with ROS 2 itself")


@contextmanager
def launched(probe, name, stops=False, dies=False, quiet=False, **arguments):
    from ament_index_python import get_packages_with_prefixes

    # Where the package is only in this environment, pip has put its ament index there.
    path = os.environ.get("AMENT_PREFIX_PATH", "")
    known = path and "mf_observer_ros" in get_packages_with_prefixes()
    environment = os.environ | (
        {} if known else {"AMENT_PREFIX_PATH": f"{installed(probe.folder)}:{path}"}
    )
    words = [
        f"{key}:={value}" for key, value in (arguments | {"namespace": probe.namespace}).items()
    ]
    with subprocess.Popen(
        ["ros2", "launch", "-n", *([name] if "/" in name else ["mf_observer_ros", name]), *words],
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
            if stops:
                return
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=PATIENCE)[0]
            assert ("process has died" in output) == dies
            assert "process has finished cleanly" in output
            assert not (quiet and "[WARN]" in output), output
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def installed(folder):
    """Install the package's programs and shared files, which an editable install leaves out."""
    source = shutil.copytree(
        ROOT,
        folder / "source",
        ignore=shutil.ignore_patterns(".*", "build", "install", "log", "out"),
    )
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            "--no-deps",
            "--ignore-installed",
            "--prefix",
            folder / "prefix",
            source,
        ],
        check=True,
    )
    return folder / "prefix"


@pytest.mark.parametrize(
    ("name", "joints"),
    [
        ("pendulum_demo.launch.py", ["pivot"]),
        pytest.param("arm_demo.launch.py", ["waist", "shoulder", "elbow"], marks=needs_pinocchio),
    ],
)
def test_a_demo_gives_valid_estimates(probe, name, joints):
    heard = probe.listen(JointState, "mf_observer/joint_states")
    with launched(probe, name, quiet=True):
        probe.until(lambda: probe.is_valid and heard)
    assert heard[-1].name == joints


def test_the_observer_takes_its_settings_topics_and_simulated_time(probe):
    config, heard = (
        write_settings(probe.folder, {"model": {"joints": ["a"]}}),
        probe.listen(JointState, "smooth"),
    )
    with launched(
        probe,
        "observer.launch.py",
        config=config,
        joint_states_topic="raw",
        estimate_topic="smooth",
        use_sim_time="true",
    ):
        probe.connect(topic="raw").publish(joint_state(10**9, ["a"], [0.5]))
        probe.until(lambda: heard and "there is no /clock" in probe.message)
    assert heard[0].position[0] == pytest.approx(0.5)


def test_a_missing_settings_file_ends_the_launch(probe):
    with launched(probe, "observer.launch.py", config="nowhere.yaml", stops=True) as process:
        assert "cannot read nowhere.yaml" in process.communicate(timeout=PATIENCE)[0]


def test_a_demo_ends_with_its_observer(probe):
    config = write_settings(
        probe.folder, {"model": {"joints": ["a"]}, "observer": {"step": 1.0, "horizon": 1.0}}
    )
    with launched(probe, "pendulum_demo.launch.py", config=config, stops=True) as process:
        assert "was required: shutting down" in process.communicate(timeout=PATIENCE)[0]


def bring_up(probe, settings, before=""):
    """A robot's launch file: the observer, and then a driver that follows its own argument."""
    config = write_settings(probe.folder, settings)
    (probe.folder / "robot.launch.py").write_text(
        f"""
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetParameter, SetUseSimTime

def generate_launch_description():
    observer = PythonLaunchDescriptionSource("{ROOT}/launch/observer.launch.py")
    clock = LaunchConfiguration("use_sim_time")
    return LaunchDescription([
        {before}
        IncludeLaunchDescription(observer, launch_arguments=[("config", "{config}")]),
        DeclareLaunchArgument("use_sim_time", default_value="false"),
        Node(
            package="mf_observer_ros", executable="plant_node", name="plant",
            namespace=LaunchConfiguration("namespace"),
            parameters=["{CONFIG}/joints.yaml", {{"use_sim_time": clock}}],
        ),
    ])
"""
    )
    return str(probe.folder / "robot.launch.py")


def test_a_typo_in_the_settings_leaves_the_robot_running(probe):
    parent = bring_up(probe, {"observer": {"horizn": 1}})
    with launched(probe, parent, dies=True) as process:
        assert any("did you mean 'horizon'" in line for line in process.stdout)
        heard = probe.listen(JointState, "joint_states")
        probe.until(lambda: len(heard) > 150)


@pytest.mark.parametrize(
    ("settings", "before", "simulated"),
    [
        ({}, "", False),
        ({"use_sim_time": True}, "", True),
        ({}, "SetUseSimTime(True),", True),
        ({}, "SetParameter('use_sim_time', True),", True),
        ({"use_sim_time": False}, "SetParameter('use_sim_time', True),", True),
    ],
)
def test_the_settings_or_a_parent_choose_the_clock(probe, settings, before, simulated):
    with launched(probe, bring_up(probe, {"model": {"joints": ["a"]}} | settings, before)):
        assert probe.parameters("mf_observer")["use_sim_time"] is simulated
        assert probe.parameters("plant")["use_sim_time"] is False


def test_a_parents_parameters_do_no_harm_and_lose_to_the_settings(probe):
    given = {"robot_name": "ur5", "publish.rate": 7.0, "observer.max_delay": 0.3}
    before = "".join(f"SetParameter({name!r}, {value!r})," for name, value in given.items())
    settings = {"model": {"joints": ["a"]}, "publish": {"rate": 30.0}}
    with launched(probe, bring_up(probe, settings, before)):
        values = probe.parameters("mf_observer")
    assert (values["publish.rate"], values["observer.max_delay"]) == (30, 0.3)


def test_a_managed_demo_publishes_its_renamed_motion_once_it_is_active(probe):
    heard = probe.listen(JointTrajectory, "motion")
    with launched(probe, "pendulum_demo.launch.py", managed="true", motion_now_topic="motion"):
        probe.until(lambda: "not active" in probe.message)
        assert probe.transition("configure") and probe.transition("activate")
        probe.until(lambda: probe.is_valid and heard)


def test_the_manuals_include_can_be_copied_twice_under_a_parent_with_its_own_config(probe):
    pytest.importorskip("launch_xml")
    manual = (ROOT / "docs" / "your-robot.md").read_text()
    group = re.search(r"<group>.*</group>", manual, re.S)[0]
    copies = [group.replace('value=""', f'value="$(var namespace)/{x}"') for x in ("left", "right")]
    (probe.folder / "robot.launch.xml").write_text(
        f'<launch><arg name="config" default="nowhere.yaml"/>{"".join(copies)}</launch>'
    )
    with launched(probe, str(probe.folder / "robot.launch.xml")):
        for side in ("left", "right"):
            values = probe.parameters(f"{side}/mf_observer")
            assert values["model.urdf_topic"] == "robot_description"


def test_a_bag_is_played_into_the_node(probe):
    pytest.importorskip("ros2bag", reason="ros2bag is not installed; it comes with ROS 2 itself")
    config, heard = CONFIG / "joints.yaml", probe.listen(JointState, "mf_observer/joint_states")
    command("simulate", config, "--out", probe.folder / "bag")
    with launched(
        probe,
        "replay.launch.py",
        config=config,
        bag=probe.folder / "bag",
        joint_states_topic="/joint_states",
    ):
        probe.until(lambda: probe.is_valid and heard)
    assert stamp_of(heard[-1]) <= 11 * 10**9
