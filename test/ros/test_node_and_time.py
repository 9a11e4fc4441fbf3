import time

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from support.paths import CONFIG
from support.plants import MS
from support.ros import joint_state, stamp_of

JOINT = {"model": {"joints": ["a"]}, "observer": {"horizon": 0.3, "timeout": 0.5}}


class Simulator:
    """A joint at 2 rad/s, on a clock that the test moves."""

    def __init__(self, probe, settings=JOINT):
        self.probe, self.process = probe, probe.start(settings, "-p", "use_sim_time:=true")
        self.heard = probe.listen(JointState, "mf_observer/joint_states")
        self.publisher, self.clock = probe.connect(), probe.connect(Clock, "/clock", 10)

    def tick(self, ms):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(ms * MS, 10**9)
        self.clock.publish(message)

    def run(self, start, end, gap=5, clock_gap=5, answered=True):
        for ms in range(start, end + 1, gap):
            if ms % clock_gap == 0:
                self.tick(ms)
            count = len(self.heard)
            self.publisher.publish(joint_state(ms * MS, ["a"], [2 * ms / 1e3]))
            if answered:
                self.probe.until(lambda ms=ms, c=count: ms * MS in map(stamp_of, self.heard[c:]))

    def assert_valid_and_right(self):
        self.probe.until(lambda: self.probe.is_valid)
        last = self.heard[-1]
        assert [*last.position, *last.velocity] == pytest.approx(
            [2 * stamp_of(last) / 1e9, 2], abs=1e-3
        )


def test_predictions_follow_simulated_time_and_stop_at_the_timeout(probe):
    simulator = Simulator(probe)
    simulator.run(1000, 1600)
    began = time.monotonic()

    def tick():
        simulator.tick(min(1610 + 10 * int(20 * (time.monotonic() - began)), 2090))

    probe.until(lambda: stamp_of(simulator.heard[-1]) >= 1700 * MS, tick)
    simulator.assert_valid_and_right()
    simulator.tick(3_600_000)
    probe.until(lambda: not probe.is_valid and "measurements have stopped" in probe.message)
    assert probe.statuses[-1].level == b"\x03"
    assert stamp_of(simulator.heard[-1]) in range(1700 * MS, 2100 * MS, 10 * MS)
    simulator.run(3_600_000, 3_600_000, answered=False)
    simulator.run(3_600_005, 3_600_600)
    simulator.assert_valid_and_right()


def test_predictions_fill_in_at_the_set_rate_once_fast_measurements_stop(probe):
    probe.start(JOINT | {"publish": {"rate": 20}})
    heard, publisher, sent = (
        probe.listen(JointState, "mf_observer/joint_states"),
        probe.connect(),
        [],
    )

    def publish():
        sent.append(time.time_ns())
        publisher.publish(joint_state(sent[-1], ["a"], [(sent[-1] - sent[0]) / 1e9]))

    probe.until(lambda: sent and sent[-1] - sent[0] > 1500 * MS, publish)
    probe.until(lambda: "measurements have stopped" in probe.message)
    predicted = [message for message in heard if stamp_of(message) > sent[-1]]
    assert 2 <= len(predicted) <= 11
    for message in predicted:
        assert message.position[0] == pytest.approx((stamp_of(message) - sent[0]) / 1e9, abs=1e-4)


def test_a_coarse_clock_a_pause_a_loop_and_a_reset(probe):
    simulator = Simulator(probe)
    simulator.run(5000, 6000, clock_gap=100)
    simulator.assert_valid_and_right()
    paused = len(probe.statuses)
    probe.until(lambda: len(probe.statuses) >= paused + 2)
    assert probe.is_valid
    assert probe.statuses[-1].level == b"\x00"

    simulator.run(1000, 1005, answered=False)
    simulator.run(1010, 1050)
    probe.until(lambda: not probe.is_valid)
    simulator.publisher.publish(joint_state(6005 * MS, ["a"], [12.01]))
    simulator.run(1055, 1600)
    simulator.assert_valid_and_right()
    probe.until(lambda: probe.values["dropped/future"] == "1")

    assert probe.call(Trigger, "mf_observer/reset", Trigger.Request()).success
    probe.until(lambda: not probe.is_valid)
    simulator.run(1605, 1605)
    assert simulator.heard[-1].velocity[0] == pytest.approx(0, abs=1e-6)
    simulator.run(1610, 2205)
    simulator.assert_valid_and_right()


def test_stamps_from_a_boot_are_named_and_still_go_stale(probe):
    probe.start(JOINT)
    heard, publisher, began = (
        probe.listen(JointState, "mf_observer/joint_states"),
        probe.connect(),
        time.time_ns(),
    )
    sent = set()

    def publish():
        sent.add(stamp := time.time_ns() - began)
        publisher.publish(joint_state(stamp, ["a"], [2 * stamp / 1e9]))

    probe.until(lambda: probe.is_valid and "counted from a boot" in probe.message, publish)
    probe.until(lambda: not probe.is_valid and "measurements have stopped" in probe.message)
    assert set(map(stamp_of, heard)) <= sent


@pytest.mark.parametrize("remedy", [{"stamp": "receive"}, {"offset": 3600}])
def test_receive_time_or_an_offset_mends_wrong_stamps(probe, remedy):
    probe.start(JOINT | {"measurement": remedy})
    heard, publisher, began = (
        probe.listen(JointState, "mf_observer/joint_states"),
        probe.connect(),
        time.time_ns(),
    )

    def publish():
        now = time.time_ns()
        publisher.publish(
            joint_state(
                now - 3600 * 10**9 if "offset" in remedy else 0, ["a"], [(now - began) / 1e9]
            )
        )

    probe.until(lambda: probe.is_valid and probe.message.startswith("certified"), publish)
    assert began < stamp_of(heard[-1]) <= time.time_ns()
    assert np.median([message.velocity[0] for message in heard[-20:]]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("config", ["certified_pendulum.yaml", "pendulum_demo.yaml"])
def test_slowing_the_demos_sensor_takes_the_margin_through_zero(probe, config):
    margins = probe.listen(Float64, "mf_observer/margin")
    bounds = probe.listen(JointState, "mf_observer/error_bound")
    for program in ("observer_node", "plant_node"):
        probe.start(CONFIG / config, "-p", "publish.rate:=0.0", program=program)
    probe.until(
        lambda: probe.message.startswith("certified") and margins and margins[-1].data > 0.2
    )
    # The bound starts from the declared initial error, and then falls.
    probe.until(lambda: 0 < float(probe.values["error_bound/omega"]) < 2)
    probe.until(lambda: bounds and 0 < bounds[-1].position[1] < 2)
    assert (bounds[-1].name, probe.values["margin_basis"]) == (["theta", "omega"], "proved")
    max_gap = float(probe.values["max_gap"])
    assert probe.set("plant", "simulation.jitter", 0.0).successful
    assert probe.set("plant", "simulation.drop", 0.0).successful
    for gap, level in ((0.85 * max_gap, 1), (1.5 * max_gap, 1), (2.0, 3)):
        assert probe.set("plant", "simulation.gap", gap).successful
        probe.until(lambda level=level: probe.statuses[-1].level == bytes([level]))
        if level < 3:
            probe.until(
                lambda gap=gap: margins[-1].data == pytest.approx(1 - gap / max_gap, abs=0.02)
            )
    probe.until(lambda: bounds[-1].position[1] == np.inf)
    assert not probe.set("plant", "simulation.gap", -1.0).successful


def test_a_backlog_is_shed_and_reported(probe):
    settings = {
        "model": {"joints": ["a"]},
        "observer": {"horizon": 0.02, "step": 5e-6, "max_delay": 0, "timeout": 0.1},
        "publish": {"max_lag": 0.3},
    }
    probe.start(settings)
    heard, publisher = probe.listen(JointState, "mf_observer/joint_states"), probe.connect()

    def publish():
        publisher.publish(joint_state(time.time_ns(), ["a"], [0.0]))

    probe.until(
        lambda: "overloaded" in probe.message and int(probe.values["dropped/overload"]), publish
    )
    now = time.time_ns()
    probe.until(lambda: stamp_of(heard[-1]) > now, publish)
