import re
import signal
import subprocess
import sys

import pytest
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from mf_observer_ros.ros.qos import LATCHED
from support.files import ROD, command, needs_pinocchio, write_settings
from support.paths import CONFIG
from support.plants import equations
from support.ros import PATIENCE, joint_state

JOINT = {"model": {"joints": ["a"]}}
CHAIN = equations("q v", ["v", "0"], "q")


def first_estimate(probe, topic="mf_observer/joint_states", name="pivot"):
    heard = probe.listen(JointState, topic)
    probe.connect().publish(joint_state(10**9, [name], [0.25], [0.0]))
    probe.until(lambda: heard)
    return heard[0]


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM], [signal.SIGINT] * 2])
def test_signals_end_the_node_cleanly(probe, signals):
    process = probe.start(JOINT)
    assert "ready" in process.stderr.readline()
    for number in signals:
        process.send_signal(number)
    assert process.wait(PATIENCE) == 0
    assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize(
    ("settings", "node", "message"),
    [
        (JOINT | {"observer": {"horizn": 1}}, "/**", "did you mean 'horizon'"),
        ({"modle": {"joints": ["a"]}}, "/**", "did you mean 'model'"),
        (JOINT, "other_node", "holds settings for '/other_node'"),
        ({"model": CHAIN}, "/**", "set measurement.topic"),
        ({"model": CHAIN | {"output": "v"}}, "/**", "not observable"),
        ({"model": CHAIN | {"dynamics": ["v", 0]}}, "/**", "one type in each list"),
        ({"model": CHAIN, "measurement": {"topic": "a b"}}, "/**", "not a valid topic name"),
        (
            {"model": CHAIN, "measurement": {"topic": "a", "type": "this/msg/A"}},
            "/**",
            "not installed",
        ),
        (
            {
                "model": CHAIN,
                "measurement": {
                    "topic": "a",
                    "type": "sensor_msgs/Imu",
                    "field": "angular_velocity.w",
                },
            },
            "/**",
            "angular_velocity",
        ),
    ],
    ids=range(9),
)
def test_bad_settings_stop_the_start_with_their_cause(probe, settings, node, message):
    process = probe.start(write_settings(probe.folder, settings, node=node))
    assert process.wait(PATIENCE) == 1
    errors = process.stderr.read()
    assert message in errors.splitlines()[-1]
    assert "Traceback" not in errors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_loose_numbers_read_as_on_the_command_line_and_cannot_be_set_later(probe, encoding):
    path = probe.folder / "loose.yaml"
    path.write_text(
        "/**:\r\n  ros__parameters:\r\n    measurement: {joint: pivot}\r\n"
        "    model: {states: [q], dynamics: [1e-3], output: 2*q, disturbance: [1]}\r\n"
        "    observer: {horizon: 1, step: 1e-2}\r\n",
        encoding=encoding,
    )
    command("design", path)
    probe.start(path)
    assert first_estimate(probe, "mf_observer/state").position[0] == pytest.approx(0.125, abs=1e-4)
    refused = probe.set("mf_observer", "observer.horizon", 2)
    assert not refused.successful
    assert "restart the node" in refused.reason
    assert not probe.set("mf_observer", "observer.gate", 2.0).successful
    assert probe.set("mf_observer", "use_sim_time", True).successful


@needs_pinocchio
def test_the_description_topic_is_all_that_an_arm_needs(probe):
    probe.start(None)
    probe.until(lambda: "waiting for the URDF" in probe.message)
    probe.node.create_publisher(String, "robot_description", LATCHED).publish(String(data=ROD))
    assert first_estimate(probe).name == ["pivot"]


@needs_pinocchio
@pytest.mark.parametrize("node", ["/**", "controller_manager"])
def test_a_parents_own_settings_file_is_passed_over_with_a_warning(probe, node):
    theirs = {"update_rate": 100, "joints": ["a"], "arm": {"type": "controller"}}
    process = probe.start(write_settings(probe.folder, theirs, node=node))
    assert "settings.yaml holds no settings for /" in process.stderr.readline()
    broken = ROD.replace('"2.0"', '"-2.0"') + "</robot>"
    probe.node.create_publisher(String, "robot_description", LATCHED).publish(String(data=broken))
    assert first_estimate(probe).name == ["pivot"]


@needs_pinocchio
def test_so_is_the_description_parameter(probe):
    probe.start({"robot_description": ROD})
    assert first_estimate(probe).position[0] == pytest.approx(0.25, abs=1e-4)


@needs_pinocchio
def test_tuned_settings_load_unchanged_and_find_their_urdf(probe):
    (probe.folder / "rod.urdf").write_text(ROD)
    values = {
        "model": {"urdf": "rod.urdf"},
        "observer": {"step": 0.005},
        "simulation": {"duration": 2, "noise_std": 1e-5},
    }
    config, log = write_settings(probe.folder, values), probe.folder / "log.csv"
    command("simulate", config, "--out", log)
    command("tune", config, log, "--out", probe.folder / "tuned.yaml")
    probe.start(probe.folder / "tuned.yaml")
    assert first_estimate(probe).name == ["pivot"]


def test_a_missing_publisher_an_incompatible_one_and_a_wrong_joint_are_reported(probe):
    overrides = {f"{probe.namespace}/joint_states": {"subscription": {"reliability": "reliable"}}}
    probe.start(JOINT | {"qos_overrides": overrides})
    probe.until(lambda: f"no publisher ({probe.namespace}/joint_states)" in probe.message)
    assert probe.statuses[-1].name == f"{probe.namespace[1:]}/mf_observer: observer"
    probe.until(lambda: probe.valid)
    assert probe.valid[-1].data is False
    probe.node.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
    probe.until(lambda: "QoS is incompatible" in probe.message)
    reliable = probe.node.create_publisher(JointState, "joint_states", 10)
    probe.until(
        lambda: "has ['b'], not ['a']" in probe.message,
        lambda: reliable.publish(joint_state(1, ["b"], [0.0])),
    )


def test_the_demo_beats_differencing_inside_its_bound_and_saves_its_plot(tmp_path):
    arguments = [CONFIG / "pendulum_demo.yaml", "--plot", tmp_path / "demo.png"]
    result = subprocess.run(
        [sys.executable, "-m", "mf_observer_ros.demo", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    ours, theirs = (float(line.split()[-2]) for line in result.stdout.splitlines()[1:3])
    # The start dominates our error, and varies with the first sample that DDS delivers.
    assert ours < theirs / 8
    lowest, last = map(
        float, re.search(r"fell to (.*), and ended at (.*)\.", result.stdout).groups()
    )
    assert lowest < 0 < last
    assert 0 < float(re.search(r"at most (.*)%", result.stdout)[1]) < 20
    assert (tmp_path / "demo.png").stat().st_size > 10_000
