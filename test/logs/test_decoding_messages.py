import array
from collections import Counter
from math import inf, nan
from types import SimpleNamespace as Message

import numpy as np
import pytest

from mf_observer_ros.errors import LogError, SettingsError
from mf_observer_ros.logs.messages import TopicDecoder, topics_of
from mf_observer_ros.samples import Drop, Sample, Signal, Wiring

HEADER = Message(stamp=Message(sec=3, nanosec=7), frame_id="")
STAMP = 3_000_000_007
ARM = Wiring(
    tuple(Signal(f"{joint}/position", "js", joint, "position") for joint in "ab"),
    tuple(Signal(f"{joint}/effort", "js", joint, "effort") for joint in "ab"),
)
IMU = Message(header=HEADER, rate=Message(x=0.5, y=2), data=np.array([1, 2, 3], "f4"), on=True)


def joints(names, position=(), effort=()):
    return Message(header=HEADER, name=list(names), position=position, velocity=(), effort=effort)


def decode(wiring, *messages):
    drops = Counter()
    decoder = TopicDecoder("js", wiring, drops)
    return [sample for message in messages for sample in decoder.decode(message, 99)], drops


def one(**signal):
    return Wiring((Signal("y", "js", **signal),), ())


@pytest.mark.parametrize("kind", [list, tuple, np.array, lambda x: array.array("d", x)])
def test_joints_are_found_by_name_in_any_order(kind):
    samples, drops = decode(
        ARM,
        joints("ab", kind([1, 2]), kind([3, 4])),
        joints("bxa", kind([2, 0, 1]), kind([4, 0, 3])),
    )
    assert samples == [Sample(STAMP, [1.0, 2.0], [3.0, 4.0])] * 2
    assert {type(value) for value in samples[0].outputs + samples[0].inputs} == {float}
    assert not drops


def test_publishers_may_each_send_some_joints():
    samples, drops = decode(ARM, joints("b", [2.0], [4.0]), joints("x"), joints("a", [1.0], [3.0]))
    np.testing.assert_equal(
        samples, [Sample(STAMP, [nan, 2], [nan, 4]), Sample(STAMP, [1, nan], [3, nan])]
    )
    assert not drops


@pytest.mark.parametrize("effort", [[], [3.0]])
def test_a_short_array_is_dropped_whole_and_the_rest_passes(effort):
    samples, drops = decode(ARM, joints("ab", [1.0, 2.0], effort))
    assert samples == [Sample(STAMP, [1.0, 2.0], None)]
    assert drops == {Drop.SHORT_ARRAY: 1}


def test_values_that_are_not_finite_count_once_for_each_kind():
    samples, drops = decode(ARM, joints("ab", [inf, 2.0], [nan, nan]))
    np.testing.assert_equal(samples, [Sample(STAMP, [inf, 2.0])])
    assert drops == {Drop.NOT_FINITE: 2}


def test_signals_on_different_clocks_give_a_sample_each():
    effort = Signal("u", "js", "a", "effort", receive_time=True, offset=1)
    wiring = Wiring(
        (Signal("y", "js", "a", "position", offset=-7),), (effort, Signal("v", "other"))
    )
    samples, _ = decode(wiring, joints("a", [1.0], [2.0]))
    np.testing.assert_equal(samples, [Sample(3 * 10**9, [1.0]), Sample(100, None, [2.0, nan])])


@pytest.mark.parametrize(("path", "value"), [("rate.y", 2.0), ("data[2]", 3.0), ("on", 1.0)])
def test_any_numeric_field_is_read_by_its_path(path, value):
    (sample,), _ = decode(one(field=path), IMU)
    assert sample == Sample(STAMP, [value], None)
    assert type(sample.outputs[0]) is float


def test_a_message_without_a_header_takes_the_time_of_receipt():
    assert decode(one(field="data"), Message(data=0.0))[0] == [Sample(99, [0.0], None)]


def test_an_index_past_the_end_counts_as_a_short_array():
    assert decode(one(field="data[3]"), IMU) == ([], {Drop.SHORT_ARRAY: 1})


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ({"field": "rat.y"}, "did you mean 'rate'"),
        ({"field": "rate.z"}, r"valid: x, y"),
        ({"field": "rate"}, "rate.x, rate.y"),
        ({"field": "data"}, r"as in data\[0\]"),
        ({"field": "data.size"}, "no field 'data.size'"),
        ({"field": "rate[0]"}, "not an array"),
        ({"field": "header.frame_id"}, "not a number"),
        ({"field": "__class__"}, "not a field path"),
        ({"field": "data[-1]"}, "not a field path"),
        ({"joint": "a", "field": "position"}, "no `name` array"),
    ],
)
def test_a_bad_path_names_what_is_valid(signal, words):
    with pytest.raises(LogError, match=words):
        decode(one(**signal), IMU)


@pytest.mark.parametrize(("field", "words"), [("efort", "mean 'effort'"), ("name", "one number")])
def test_a_bad_joint_array_is_named(field, words):
    with pytest.raises(LogError, match=words):
        decode(one(joint="a", field=field), joints("a", [1.0]))


def test_other_types_with_names_and_arrays_are_read_too():
    message = Message(name=["x", "a"], current=[1, 2])
    assert decode(one(joint="a", field="current"), message)[0] == [Sample(99, [2.0], None)]


def test_ever_new_names_neither_fill_memory_nor_hide_a_wanted_joint():
    decoder = TopicDecoder("js", ARM, Counter())
    for index in range(3000):
        decoder.decode_joints(1, [f"j{index}"], [0.0], [], [0.0], 2)
    assert decoder.missing_joints() == ["a", "b"]
    assert decoder.decode_joints(0, ["b"], [5.0], [], [6.0], 2)[0].stamp == 0
    assert decoder.missing_joints() == ["a"]
    assert len(decoder.seen_joints) == 1001


def test_rclpy_messages_decode_alike():
    messages = pytest.importorskip("sensor_msgs.msg")
    state = messages.JointState(name=["b", "a"], position=[2.0, 1.0], effort=[4.0, 3.0])
    assert decode(ARM, state)[0] == [Sample(0, [1.0, 2.0], [3.0, 4.0])]
    imu = messages.Imu()
    imu.header.stamp.sec, imu.angular_velocity.y = 2, 0.25
    assert decode(one(field="angular_velocity.y"), imu)[0] == [Sample(2 * 10**9, [0.25], None)]
    with pytest.raises(LogError, match="mean 'angular_velocity'"):
        decode(one(field="angular_velocty.y"), imu)


def test_a_signal_without_a_topic_names_its_setting():
    assert topics_of(ARM) == ["js"]
    with pytest.raises(SettingsError, match=r"measurement\.topic"):
        topics_of(Wiring((Signal("y"),), ()))
    with pytest.raises(SettingsError, match=r"inputs\.torque\.topic"):
        topics_of(Wiring(ARM.outputs, (Signal("torque"),)))
