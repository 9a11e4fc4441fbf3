"""The node with a lifecycle, a rate that changes while either node runs, and a late source."""

import itertools
import math
import signal
import time

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String

from mf_observer_ros.ros.qos import LATCHED
from support.files import ROD, needs_pinocchio
from support.paths import CONFIG
from support.ros import joint_state, stamp_of

JOINT = {"model": {"joints": ["a"]}}
MANAGED = "managed_observer_node"


def sender(probe, names=("a", "b", "pivot"), gap=0.01):
    """A function that publishes a swing if a sample is due."""
    publisher, due = probe.node.create_publisher(JointState, "joint_states", 100), [0.0]

    def send():
        if (now := time.time()) >= due[0]:
            due[0] = now + gap
            publisher.publish(
                joint_state(round(now * 1e9), list(names), [math.sin(now)] * len(names))
            )

    return send


def more_statuses(probe, send, count=2):
    seen = len(probe.statuses)
    probe.until(lambda: len(probe.statuses) >= seen + count, send)


def test_only_an_active_node_publishes_or_is_valid(probe):
    topics = ("joint_states", "joint_states_now", "uncertainty")
    heard = [probe.listen(JointState, f"mf_observer/{topic}") for topic in topics]
    heard.append(probe.listen(Float64, "mf_observer/margin"))
    probe.start(JOINT, program=MANAGED)
    send = sender(probe)
    probe.until(lambda: "not active" in probe.message and probe.valid, send)
    assert probe.transition("configure")
    probe.until(lambda: probe.values.get("valid/a") == "true", send)
    more_statuses(probe, send)
    assert not any(heard) and not any(message.data for message in probe.valid)
    assert "not active" in probe.message

    assert probe.transition("activate")
    probe.until(lambda: probe.is_valid and all(heard) and "not active" not in probe.message, send)
    assert probe.transition("deactivate")
    more_statuses(probe, send)
    counts = list(map(len, heard))
    more_statuses(probe, send)
    assert list(map(len, heard)) == counts and not probe.is_valid


def test_settings_change_without_a_restart_and_bad_ones_can_be_mended(probe):
    heard, send = probe.listen(JointState, "mf_observer/joint_states"), sender(probe)
    process = probe.start(JOINT | {"observer": {"max_delay": -1.0}}, program=MANAGED)
    assert not probe.transition("configure")
    assert probe.set("mf_observer", "observer.max_delay", 0.2).successful
    assert probe.transition("configure") and probe.transition("activate")
    probe.until(lambda: probe.is_valid and heard and "horizon/a" in probe.values, send)

    assert probe.transition("deactivate") and probe.transition("cleanup")
    probe.until(lambda: not probe.node.count_subscribers("joint_states"), send)
    assert probe.set("mf_observer", "model.joints", ["b"]).successful
    assert probe.set("mf_observer", "joints.b.horizon", 0.3).successful
    assert probe.transition("configure") and probe.transition("activate")
    probe.until(
        lambda: probe.is_valid and heard[-1].name == ["b"] and "valid/b" in probe.values, send
    )
    assert "horizon/b" not in probe.values and "another node" not in probe.message
    values = probe.parameters()
    assert "joints.b.effort_scale" in values and "joints.a.effort_scale" not in values

    assert probe.transition("shutdown")
    probe.until(lambda: not probe.is_valid, send)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 0
    assert "cannot be configured: observer.max_delay is -1" in process.stderr.read()


@needs_pinocchio
def test_each_configuration_takes_the_urdf_that_is_then_on_its_topic(probe):
    heard, send = probe.listen(JointState, "mf_observer/joint_states"), sender(probe)
    description = probe.node.create_publisher(String, "robot_description", LATCHED)
    probe.start(CONFIG / "robot_description.yaml", program=MANAGED)
    for name in ("pivot", "b"):
        description.publish(String(data=ROD.replace("pivot", name)))
        assert probe.transition("configure") and probe.transition("activate")
        probe.until(lambda name=name: probe.is_valid and heard and heard[-1].name == [name], send)
        assert probe.transition("deactivate") and probe.transition("cleanup")


@pytest.mark.parametrize("program", ["observer_node", MANAGED])
def test_the_rate_of_predictions_changes_while_it_runs(probe, program):
    heard, send = probe.listen(JointState, "mf_observer/joint_states_now"), sender(probe, gap=0.2)
    probe.start(JOINT | {"publish": {"rate": 0.0}, "observer": {"timeout": 2.0}}, program=program)
    assert program != MANAGED or (probe.transition("configure") and probe.transition("activate"))

    def median_gap():
        seen = len(heard) + 3
        probe.until(lambda: len(heard) > seen + 11, send)
        return sorted(b - a for a, b in itertools.pairwise(map(stamp_of, heard[seen:])))[5] / 1e9

    assert median_gap() > 0.15
    assert probe.set("mf_observer", "publish.rate", 50).successful
    assert median_gap() < 0.1
    assert "must lie between" in probe.set("mf_observer", "publish.rate", -1.0).reason
    assert probe.parameters()["publish.rate"] == 50
    assert probe.set("mf_observer", "publish.rate", 0.0).successful
    assert median_gap() > 0.15


def test_a_source_that_falls_behind_is_not_called_another_clock(probe):
    probe.start(JOINT)
    publisher, start, due = probe.connect(), time.time(), [0.0]

    def send_at_a_third_of_real_time():
        if (now := time.time()) >= due[0]:
            due[0], late = now + 0.02, start + (now - start) / 3
            publisher.publish(joint_state(round(late * 1e9), ["a"], [math.sin(late)]))

    probe.until(
        lambda: time.time() > start + 6 and "behind" in probe.message, send_at_a_third_of_real_time
    )
    assert "cannot keep up" in probe.message
    assert "clock disagree" not in probe.message and "keep pace" not in probe.message


def test_a_plant_that_cannot_keep_up_says_so(probe):
    heard = probe.listen(JointState, "joint_states")
    process = probe.start(JOINT | {"simulation": {"input_gap": 1e-6}}, program="plant_node")
    probe.until(lambda: heard)
    assert "the simulation cannot keep up" in process.stderr.readline()
