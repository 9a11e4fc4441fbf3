import math
import sqlite3
from collections import Counter

import numpy as np
import pytest
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, String

from benchmarks.recordings import ROBOTS
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.ros.qos import LATCHED
from mf_observer_ros.samples import Signal, Wiring
from support.files import (
    FREE_PENDULUM,
    case_model,
    command,
    needs_pinocchio,
    read_csv,
    write_settings,
)
from support.paths import CONFIG, DATA, needs_data
from support.plants import MS, equations
from support.ros import joint_state, stamp_of, stamped


def play(probe, config, log, joints, topic):
    """Publish a CSV, a few measurements ahead of the node. Return its estimates and replay's."""
    command("replay", config, log, "--out", probe.folder / "replayed.csv")
    probe.start(config)
    heard, publisher = probe.listen(JointState, topic), probe.connect()
    wiring = Wiring(*(tuple(Signal(f"{j}/{x}") for j in joints) for x in ("position", "effort")))
    columns = {"pivot/position": "y", "pivot/effort": "torque"} if "y" in read_csv(log) else {}
    rows = []
    for row, (stamp, position, effort, _) in enumerate(
        open_log(log, wiring, columns=columns, drops=Counter(), warn=print)
    ):
        order = slice(None, None, -1 if row % 3 else 1)
        publisher.publish(joint_state(stamp, joints[order], (position or [])[order], effort[order]))
        rows += [row] if position else []
        probe.until(lambda sent=rows: len(heard) >= len(sent) - 2)
    probe.until(lambda: len(heard) == len(rows))
    replayed = {
        name: column[rows] for name, column in read_csv(probe.folder / "replayed.csv").items()
    }
    np.testing.assert_allclose(
        [stamp_of(message) / 1e9 for message in heard], replayed["time"], atol=1e-6, rtol=0
    )
    return heard, replayed, rows


def test_a_simulated_pendulum(probe):
    config, log = CONFIG / "pendulum.yaml", probe.folder / "log.csv"
    command("simulate", config, "--out", log)
    joints = probe.listen(JointState, "mf_observer/joint_states")
    deviations = probe.listen(JointState, "mf_observer/uncertainty")
    heard, replayed, _ = play(probe, config, log, ["pivot"], "mf_observer/state")
    probe.until(lambda: deviations and stamp_of(deviations[-1]) == stamp_of(heard[-1]))
    assert dict(zip(deviations[-1].name, deviations[-1].position)) == pytest.approx(
        {name: replayed[f"{name}/std"][-1] for name in ("theta", "omega")}
    )
    assert heard[0].name == ["theta", "omega"]
    np.testing.assert_allclose(
        [m.position for m in heard],
        np.transpose([replayed["theta"], replayed["omega"]]),
        atol=1e-9,
        rtol=0,
    )
    probe.until(lambda: len(joints) == len(heard))
    assert (joints[-1].name, [*joints[-1].position, *joints[-1].velocity]) == (
        ["pivot"],
        list(heard[-1].position),
    )


@needs_data
def test_the_real_free_pendulum(probe):
    config, log = write_settings(probe.folder, FREE_PENDULUM), DATA / "cases/pendulum_free.csv"
    heard, replayed, rows = play(probe, config, log, ["pivot"], "mf_observer/state")
    omega = np.array([message.position[1] for message in heard])
    np.testing.assert_allclose(omega, replayed["omega"], atol=1e-9, rtol=0)
    assert (
        np.sqrt(np.nanmean((omega - read_csv(log)["pivot/reference_velocity"][rows]) ** 2)) <= 0.015
    )


@needs_data
@needs_pinocchio
def test_the_real_kuka(probe):
    config, joints = (
        write_settings(probe.folder, {"model": case_model("kuka")}),
        [f"lwr_{i}_joint" for i in range(7)],
    )
    torques = probe.listen(JointState, "mf_observer/external_torque")
    heard, replayed, _ = play(
        probe, config, DATA / "cases/kuka.csv", joints, "mf_observer/joint_states"
    )
    assert heard[0].name == joints
    for array in ("position", "velocity"):
        expected = np.transpose([replayed[f"{joint}/{array}"] for joint in joints])
        np.testing.assert_allclose([getattr(m, array) for m in heard], expected, atol=1e-9, rtol=0)
    probe.until(lambda: torques and stamp_of(torques[-1]) == stamp_of(heard[-1]))
    assert list(torques[-1].effort) == pytest.approx(
        [replayed[f"{j}/external_torque"][-1] for j in joints], abs=1e-9
    )


@needs_data
@needs_pinocchio
def test_the_ur3e_bag_with_nothing_but_its_description(probe):
    description = probe.node.create_publisher(String, "robot_description", LATCHED)
    description.publish(String(data=(DATA / "models/ur3e.urdf").read_text()))
    probe.start(None)
    heard, publisher = probe.listen(JointState, "mf_observer/joint_states"), probe.connect()
    bag = sqlite3.connect(f"file:{next(DATA.glob('bags/ur3e/*.db3'))}?immutable=1", uri=True)
    messages = bag.execute(
        "SELECT data FROM messages JOIN topics ON topics.id = topic_id "
        "WHERE name = '/joint_states' ORDER BY timestamp"
    ).fetchall()
    bag.close()
    for sent, (data,) in enumerate(messages):
        publisher.publish(data)
        probe.until(lambda sent=sent: len(heard) >= sent - 2)
    probe.until(lambda: len(heard) == len(messages) and "horizon/elbow_joint" in probe.values)
    assert [message.data for message in probe.valid][:2] == [False, True]
    assert sum(message.data for message in probe.valid) == 1
    log = read_csv(DATA / "robots/ur3e_500hz.csv")
    reference = np.transpose([log[f"{joint}/reference_velocity"] for joint in heard[0].name])
    error = np.sqrt(np.nanmean((np.array([m.velocity for m in heard]) - reference) ** 2))
    print(f"over the tuned Kalman filter: {error / ROBOTS['ur3e_500hz'].peer:.2f}")
    assert error <= 1.1 * ROBOTS["ur3e_500hz"].peer


@needs_data
def test_the_tx40_stays_valid_and_loses_its_margin_once_it_is_thinned(probe):
    log, joints = read_csv(DATA / "healthy/tx40_1khz.csv"), [f"joint_{i + 1}" for i in range(6)]
    probe.start({"model": {"joints": joints}})
    margins = probe.listen(Float64, "mf_observer/margin")
    heard, publisher = probe.listen(JointState, "mf_observer/joint_states"), probe.connect()

    def send(row, seconds):
        stamp = round((seconds + log["time"][row]) * 1e9)
        publisher.publish(joint_state(stamp, joints, [log[f"{x}/position"][row] for x in joints]))
        return stamp

    for row in range(len(log["time"])):
        stamp = send(row, 100)
        probe.until(lambda row=row: len(heard) >= row - 2)
    probe.until(lambda: stamp_of(heard[-1]) == stamp)
    assert sum(message.data for message in probe.valid) == 1
    assert np.median([message.data for message in margins]) > 0.8
    assert probe.values["margin_basis"] == "measured"

    for row in range(0, 7000, 300):
        stamp = send(row, 109)
    probe.until(lambda: stamp_of(heard[-1]) == stamp)
    margins.clear()
    # The timeout has grown with the gaps by now, so only the motion can make `max_gap` so short.
    probe.until(lambda: margins and 0.25 != float(probe.values["max_gap"]) < 0.2)
    assert margins[-1].data < 0


def test_a_gyro_by_its_path_and_an_unstamped_command_of_a_discovered_type(probe):
    probe.start(
        {
            "model": equations("rate acceleration", ["acceleration + u", "0"], "rate", "u"),
            "measurement": {
                "topic": "imu",
                "field": "angular_velocity.y",
                "type": "sensor_msgs/Imu",
            },
            "inputs": {"u": {"topic": "command", "interpolation": "hold"}},
        }
    )
    heard = probe.listen(JointState, "mf_observer/state")
    gyro, commands = probe.connect(Imu, "imu"), probe.connect(Float64, "command")
    clock = probe.node.get_clock()
    began = clock.now().nanoseconds

    def publish():
        now, message = clock.now().nanoseconds, Imu()
        message.angular_velocity.y = 5 * (now - began) / 1e9
        gyro.publish(stamped(message, now))
        commands.publish(Float64(data=2.0))

    probe.until(
        lambda: probe.is_valid and heard and math.isclose(heard[-1].position[1], 3, abs_tol=1e-5),
        publish,
    )
    assert heard[-1].position[0] == pytest.approx(5 * (stamp_of(heard[-1]) - began) / 1e9, abs=1e-4)


def test_joints_from_two_best_effort_publishers_with_faulty_messages(probe):
    from rclpy.qos import qos_profile_sensor_data

    probe.start({"model": {"joints": ["a", "b"]}, "observer": {"horizon": 0.2}})
    heard = probe.listen(JointState, "mf_observer/joint_states")
    first, second = (probe.connect(qos=qos_profile_sensor_data) for _ in range(2))
    for count, stamp in enumerate(range(1000 * MS, 1600 * MS, 10 * MS)):
        first.publish(
            joint_state(stamp, ["other", "a"], [0.0, math.inf if count == 20 else stamp / 1e9])
        )
        probe.until(lambda s=stamp, c=count: c == 20 or (heard and stamp_of(heard[-1]) == s))
        second.publish(joint_state(stamp + MS, ["b"], [-2 * stamp / 1e9]))
        probe.until(lambda s=stamp: stamp_of(heard[-1]) == s + MS)
        if count == 30:
            second.publish(joint_state(stamp, ["a"], [9.0]))
            second.publish(joint_state(stamp + 2 * MS, ["a", "b"], [9.0]))
    assert heard[0].name == ["a"]
    assert list(heard[-1].velocity) == pytest.approx([1.0, -2.0], abs=1e-5)
    probe.until(
        lambda: (
            [probe.values[f"dropped/{x}"] for x in ("not_finite", "conflict", "short_array")]
            == ["1"] * 3
        )
    )


def test_the_deviations_are_replays_and_an_overfull_nanosec_is_named(probe):
    config, log = CONFIG / "joints.yaml", probe.folder / "log.csv"
    command("simulate", config, "--out", log)
    command("replay", config, log, "--out", probe.folder / "out.csv")
    given, replayed = read_csv(log), read_csv(probe.folder / "out.csv")
    assert list(replayed)[7:9] == ["valid", "waist/position_std"]
    heard, joints = (
        probe.listen(JointState, "mf_observer/uncertainty"),
        ["waist", "shoulder", "elbow"],
    )
    estimates = probe.listen(JointState, "mf_observer/joint_states")
    probe.start(config)
    publisher, rows = probe.connect(), np.flatnonzero(~np.isnan(given["waist/position"]))[:300]
    for sent, row in enumerate(rows):
        message = joint_state(0, joints, [given[f"{joint}/position"][row] for joint in joints])
        message.header.stamp.nanosec = round(given["time"][row] * 1e9)
        publisher.publish(message)
        probe.until(lambda sent=sent: len(estimates) >= sent - 2)
    probe.until(lambda: heard and stamp_of(heard[-1]) == message.header.stamp.nanosec)
    expected = [replayed[f"{joint}/velocity_std"][row] for joint in joints]
    assert list(heard[-1].velocity) == pytest.approx(expected, abs=1e-9)
    probe.until(lambda: "nanosec of 1e9" in probe.message and "std/elbow/velocity" in probe.values)
