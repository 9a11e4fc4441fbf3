import numpy as np
import pytest
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64

from mf_observer_ros import load_settings, settings_from_dict
from mf_observer_ros.settings.parsing import changed_values, flatten
from support.files import command, read_csv, write_settings
from support.paths import CONFIG
from support.plants import MS
from support.ros import joint_state, stamp_of, stamped

ENCODER_AND_GYRO = {
    "model": {
        "states": ["theta", "omega"],
        "dynamics": ["omega", "-9*theta"],
        "outputs": {"theta": "theta", "gyro": "omega"},
    },
    "measurements": {
        "theta": {"joint": "pivot"},
        "gyro": {"topic": "imu", "field": "angular_velocity.y", "type": "sensor_msgs/msg/Imu"},
    },
    "publish": {"rate": 0.0},
}


def test_two_topics_at_two_rates_match_replay_also_once_one_is_silent(probe):
    """The encoder sends every 20 ms for 3 s, and the gyro every 8 ms for the first half."""
    config, log = write_settings(probe.folder, ENCODER_AND_GYRO), probe.folder / "log.csv"
    probe.start(config)
    heard = probe.listen(JointState, "mf_observer/state")
    loads = probe.listen(Float64, "mf_observer/disturbance")
    encoder, gyro = probe.connect(), probe.connect(Imu, "imu")
    start, random = probe.node.get_clock().now().nanoseconds, np.random.default_rng(0)
    rows = ["time,theta,gyro"]
    for count, tick in enumerate(sorted([*range(0, 3000, 20), *range(1, 1500, 8)]), 1):
        stamp, noise = start + tick * MS, 0.001 * random.standard_normal()
        probe.until(lambda due=stamp: probe.node.get_clock().now().nanoseconds >= due)
        time = f"{stamp // 10**9}.{stamp % 10**9:09d}"
        if tick % 2:
            message = stamped(Imu(), stamp)
            message.angular_velocity.y = rate = float(3 * np.cos(0.003 * tick) + noise)
            gyro.publish(message)
            rows.append(f"{time},,{rate}")
        else:
            angle = float(np.sin(0.003 * tick) + noise)
            encoder.publish(joint_state(stamp, ["pivot"], [angle]))
            rows.append(f"{time},{angle},")
        # Two topics keep no order between them.
        probe.until(lambda sent=count: len(heard) == sent)
    probe.until(lambda: len(loads) == len(heard))
    messages = [status.message for status in probe.statuses]
    assert any("an output is silent" in text and "gyro" in text for text in messages)

    log.write_text("\n".join(rows))
    command("replay", config, log, "--out", probe.folder / "replayed.csv")
    replayed = read_csv(probe.folder / "replayed.csv")
    expected = np.transpose([replayed["theta"], replayed["omega"]])
    np.testing.assert_allclose([m.position for m in heard], expected, atol=1e-9, rtol=0)
    np.testing.assert_allclose([m.data for m in loads], replayed["disturbance"], atol=1e-9)
    assert replayed["valid"][100:].all()
    assert heard[-1].position[1] == pytest.approx(3 * np.cos(3 * 2.98), abs=0.01)


def test_the_plant_node_drives_a_cart_pole_on_two_topics_and_its_settings_are_declared(probe):
    values = flatten(changed_values(load_settings(CONFIG / "cart_pole.yaml"))) | {
        "measurements.theta.topic": "pole",
        "model.initial_state": [0.0, 0.1, 0.0, 0.0],
        "simulation.outputs.x.gap": 0.04,
        "simulation.input_gap": 0.01,
    }
    config = write_settings(probe.folder, values)
    probe.start(config)
    probe.until(lambda: probe.statuses)
    probe.start(config, program="plant_node")
    truths = probe.listen(JointState, "true_state")
    heard = probe.listen(JointState, "mf_observer/state")
    probe.until(lambda: probe.is_valid and len(heard) > 300)
    true = {stamp_of(message): message.position for message in truths}
    last = next(message for message in reversed(heard) if stamp_of(message) in true)
    assert list(last.position) == pytest.approx(list(true[stamp_of(last)]), abs=0.05)

    dumped, given = settings_from_dict(probe.parameters()), load_settings(config)
    for section in ("model", "measurements", "simulation"):
        assert getattr(dumped, section) == getattr(given, section)
