"""A node that falls behind, on middlewares that do not tell when a message arrived."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from mf_observer_ros.samples import SECOND
from support.plants import MS, equations
from support.ros import joint_state, stamp_of

JOINT = {"model": {"joints": ["a"]}}
NEVER_SHEDS = {"publish": {"max_lag": 600.0}}
ON_CLOCKS = ("clock disagree", "keep pace", "with a delay")


class Rig:
    """A burdened node, and a joint at 1 rad/s whose stamps run `speed` times as fast as the wall.

    Times are in nanoseconds.
    """

    def __init__(self, probe, receipts, load, settings=JOINT, speed=1, simulated=False):
        program = [sys.executable, str(Path(__file__).with_name("burdened_node.py"))]
        arguments = probe.arguments(settings, "-p", f"use_sim_time:={str(simulated).lower()}")
        self.process = probe.enter_context(
            subprocess.Popen([*program, receipts, str(load), "--ros-args", *arguments])
        )
        probe.callback(self.end)
        self.probe, self.speed = probe, speed
        self.heard = probe.listen(JointState, "mf_observer/joint_states")
        self.publisher = probe.connect()
        self.clock = probe.connect(Clock, "/clock", 10) if simulated else None
        self.began = self.stamp = time.time_ns()

    def end(self):
        """A killed node leaves Fast DDS's shared memory in disorder for the probe."""
        self.process.send_signal(signal.SIGCONT)
        self.process.send_signal(signal.SIGINT)
        try:
            assert self.process.wait(20) == 0
        finally:
            self.process.kill()

    def now(self):
        return self.began + self.speed * (time.time_ns() - self.began)

    def send(self, stamp):
        self.stamp = stamp
        self.publisher.publish(joint_state(stamp, ["a"], [(stamp - self.began) / SECOND]))

    def publish(self):
        """Send all that is due at 100 Hz of the wall's time."""
        while (stamp := self.stamp + self.speed * 10 * MS) <= self.now():
            if self.clock:
                tick = Clock()
                tick.clock.sec, tick.clock.nanosec = divmod(stamp, SECOND)
                self.clock.publish(tick)
            self.send(stamp)

    def until(self, condition):
        self.probe.until(condition, self.publish)

    @property
    def shed(self):
        return int(self.probe.values["dropped/overload"])

    @property
    def queue_delay(self):
        return float(self.probe.values["queue_delay"]) * SECOND

    def assert_stays_invalid(self):
        self.until(lambda: "overloaded" in self.probe.message and not self.probe.is_valid)
        changes, statuses, heard = map(len, (self.probe.valid, self.probe.statuses, self.heard))
        self.until(lambda: len(self.probe.statuses) > statuses and len(self.heard) > heard + 20)
        assert len(self.probe.valid) == changes
        assert (self.probe.values["valid"], self.probe.values["valid/a"]) == ("false", "false")
        assert "overloaded" in self.probe.message
        assert not [words for words in ON_CLOCKS if words in self.probe.message]

    def assert_recovers(self):
        self.process.send_signal(signal.SIGUSR1)
        now = self.now()
        self.until(lambda: self.probe.is_valid and stamp_of(self.heard[-1]) > now)


@pytest.mark.parametrize(("receipts", "speed"), [("none", 1), ("cyclone", 8)])
def test_a_node_that_is_behind_from_its_first_message_is_invalid(probe, receipts, speed):
    """The faster stamps are a bag's, which gain on the node's clock however far it is behind."""
    rig = Rig(probe, receipts, 0.04, JOINT | NEVER_SHEDS, speed)
    rig.until(lambda: rig.queue_delay > SECOND)
    rig.assert_stays_invalid()
    assert rig.shed == 0
    rig.assert_recovers()


def test_a_full_queue_holds_a_steady_backlog_which_is_invalid(probe):
    depth = {f"{probe.namespace}/joint_states": {"subscription": {"depth": 100}}}
    rig = Rig(probe, "cyclone", 0.04, JOINT | NEVER_SHEDS | {"qos_overrides": depth})
    rig.until(lambda: len(rig.heard) > 1 and np.diff([*map(stamp_of, rig.heard)]).max() > 10 * MS)
    rig.assert_stays_invalid()


def test_a_short_wait_is_long_in_a_fast_simulation(probe):
    """The queue holds a fifth of a second, which is under the timeout, but not on /clock."""
    depth = {f"{probe.namespace}/joint_states": {"subscription": {"depth": 20}}}
    settings = JOINT | {"observer": {"timeout": 1.0}, "qos_overrides": depth}
    rig = Rig(probe, "none", 0.02, settings, speed=20, simulated=True)
    rig.until(lambda: len(rig.heard) > 40)
    rig.assert_stays_invalid()


def test_a_backlog_is_shed_but_for_a_held_command(probe):
    """Under x' = v + u, a joint at 1 rad/s has v = 1 - u, so v shows the command in force."""
    settings = {
        "model": equations("x v", ["v + u", "0"], "x", "u", position="x", velocity="v"),
        "measurement": {"joint": "a"},
        "inputs": {"u": {"topic": "u", "type": "std_msgs/Float64", "interpolation": "hold"}},
        "observer": {"horizon": 0.1},
        "publish": {"max_lag": 0.4},
    }
    rig = Rig(probe, "none", 0.04, settings)
    commands = probe.connect(Float64, "u")
    commands.publish(Float64(data=0.0))
    rig.until(lambda: rig.shed and "overloaded" in probe.message)
    # The measurements before it take four seconds, so the command is in the midst of a backlog.
    for _ in range(100):
        rig.send(rig.stamp + 1000)
    commands.publish(Float64(data=3.0))
    shed = rig.shed
    rig.until(lambda: rig.shed > shed + 100)
    rig.assert_recovers()
    rig.until(lambda: rig.heard[-1].velocity[0] == pytest.approx(-2, abs=0.01))


def test_what_came_while_the_process_was_stopped_is_shed(probe):
    """The middleware stops too, so even its own times of arrival make those messages look new."""
    rig = Rig(probe, "fast_dds", 0)
    rig.until(lambda: probe.is_valid)
    rig.process.send_signal(signal.SIGSTOP)
    stopped, changes = rig.now(), len(probe.valid)
    rig.until(lambda: rig.stamp > stopped + 2 * SECOND)
    rig.process.send_signal(signal.SIGCONT)
    rig.until(lambda: rig.shed and "overloaded" in probe.message)
    assert not [words for words in ON_CLOCKS if words in probe.message]
    rig.until(lambda: len(probe.valid) > changes and probe.is_valid)
    rig.until(lambda: stamp_of(rig.heard[-1]) > stopped + 2 * SECOND)
    assert not [x for x in map(stamp_of, rig.heard) if 300 * MS < x - stopped < 800 * MS]


def test_a_node_that_never_rests_but_keeps_up_stays_valid(probe):
    """Three messages are always under way. Their stamps fall ever farther behind the clock."""
    settings = JOINT | {"observer": {"timeout": 1.0}, "publish": {"rate": 0}}
    rig = Rig(probe, "cyclone", 0.01, settings)

    def publish():
        while rig.stamp < max(map(stamp_of, rig.heard), default=rig.began) + 6 * MS:
            rig.send(rig.stamp + 2 * MS)

    probe.until(lambda: probe.is_valid and rig.stamp > rig.began + 300 * MS, publish)
    changes, seen = len(probe.valid), len(probe.statuses)
    probe.until(lambda: len(probe.statuses) > seen + 1 and "behind" in probe.message, publish)
    assert (len(probe.valid), rig.shed) == (changes, 0)


def test_a_batch_keeps_its_order_under_stamps_of_receipt_on_humble(probe):
    """Its executor tells no time of arrival for the first message, but its handles do for more."""
    settings = JOINT | {"measurement": {"stamp": "receive"}, "publish": {"rate": 0, "max_lag": 600}}
    rig = Rig(probe, "humble", 0.002, settings | {"observer": {"horizon": 0.1, "timeout": 5.0}})
    for count in range(10, 110, 10):
        for _ in range(10):
            rig.send(rig.stamp)
        probe.until(lambda count=count: len(rig.heard) == count)
    assert np.diff([*map(stamp_of, rig.heard)]).min() > 0
