import math

import numpy as np
from sensor_msgs.msg import Imu, JointState

from mf_observer_ros import Observer, settings_from_dict
from support.plants import MS
from support.ros import joint_state, stamped

GYRO = {"velocity_topic": "imu", "velocity_field": "angular_velocity.y"}
SETTINGS = {"model": {"joints": ["a", "b"]}, "joints": {"b": GYRO}, "publish": {"rate": 0.0}}


def test_a_drivers_velocity_and_a_gyro_are_weighed_as_in_the_library_and_a_unit_is_named(probe):
    """`a` has its velocity in turns a second, and `b` a gyro in place of its driver's nonsense."""
    probe.start(SETTINGS)
    heard = probe.listen(JointState, "mf_observer/joint_states")
    driver, gyro = probe.connect(), probe.connect(Imu, "imu")
    start, observer = (
        probe.node.get_clock().now().nanoseconds,
        Observer(settings_from_dict(SETTINGS)),
    )
    for count in range(1, 801):
        stamp, phase = start + 5 * count * MS, 0.03 * count
        probe.until(lambda due=stamp: probe.node.get_clock().now().nanoseconds >= due)
        angle, speed = round(math.sin(phase), 3), 6 * math.cos(phase)
        turning, message = stamped(Imu(), stamp), joint_state(stamp, ["a", "b"], [angle] * 2)
        turning.angular_velocity.y, message.velocity = speed, [speed / math.tau, 99.0]
        gyro.publish(turning)
        driver.publish(message)
        observer.add_measurement(stamp, {"a": angle, "b": angle})
        observer.add_velocity(stamp, {"a": speed / math.tau, "b": speed})
        probe.until(lambda sent=count: len(heard) == sent)
    assert heard[-1].velocity[0] == observer.estimate(stamp).values[2]
    true = 6 * np.cos(0.03 * np.arange(601, 801))
    assert np.std([message.velocity[1] for message in heard[600:]] - true) < 0.012
    probe.until(lambda: "(a: the driver's velocity is 0.159 times" in probe.message)
    assert min(float(probe.values[f"velocity_weight/{name}"]) for name in "ab") > 0.5


def test_a_gyro_that_is_missing_earns_a_warning_and_stops_nothing(probe):
    probe.start(SETTINGS)
    driver = probe.connect()

    def send():
        now = probe.node.get_clock().now().nanoseconds
        driver.publish(joint_state(now, ["a", "b"], [0.0, 0.0]))

    probe.until(lambda: probe.is_valid and "without their second signal" in probe.message, send)
    probe.until(lambda: probe.statuses[-1].level == b"\x01", send)
