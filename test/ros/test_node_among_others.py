"""Consumers, late or skewed sources, and other nodes."""

import itertools
import math
import time

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from mf_observer_ros.ros.qos import LATCHED
from support.files import ROD, TWO_RODS, needs_pinocchio
from support.plants import MS, equations
from support.ros import PATIENCE, joint_state, stamp_of

JOINT = {"model": {"joints": ["a"]}}
SPRING = {"model": equations("q v", ["v", "-4*q"], "q"), "measurement": {"joint": "a"}}


class Robot:
    """Drivers on a simulated clock, so that no delay depends on the test's own speed."""

    def __init__(self, probe, settings, topic="joint_states"):
        self.probe, self.process = probe, probe.start(settings, "-p", "use_sim_time:=true")
        self.heard = probe.listen(JointState, f"mf_observer/{topic}")
        self.now = probe.listen(JointState, f"mf_observer/{topic}_now")
        self.publisher, self.clock = probe.connect(), probe.connect(Clock, "/clock", 10)
        self.ms = 10_000
        probe.until(lambda: probe.node.count_publishers(f"mf_observer/{topic}_now"))

    def tick(self):
        self.ms += 10
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(self.ms * MS, 10**9)
        self.clock.publish(message)

    def send(self, name, position, shift=0, answered=True):
        """`shift` is the stamp less the clock, in ms. One ns tells the answer from a prediction."""
        count, stamp = len(self.heard), (self.ms + shift) * MS - 1
        self.publisher.publish(joint_state(stamp, [name], [position], [0.0]))
        if answered:
            self.probe.until(lambda: stamp in map(stamp_of, self.heard[count:]))

    def run(self, ticks, step):
        for _ in range(ticks):
            self.tick()
            step()

    def run_until(self, condition, step):
        self.probe.until(condition, lambda: self.run(1, step))


def swing(ms):
    return math.sin(2 * ms / 1e3)


def test_under_jitter_the_present_has_rising_stamps_and_the_right_values(probe):
    robot, delays = Robot(probe, JOINT), itertools.cycle([2, 11, 19, 12, 5, 14, 20, 13, 4])

    def step():
        delay = next(delays)
        robot.send("a", swing(robot.ms - delay), -delay)

    robot.run(300, step)
    stamps = np.array([stamp_of(message) for message in robot.now])
    assert len(stamps) > 100
    assert (np.diff(stamps) > 0).all()
    assert (np.diff([stamp_of(message) for message in robot.heard]) < 0).any()
    velocities = [message.velocity[0] for message in robot.now[-50:]]
    assert velocities == pytest.approx(2 * np.cos(2 * stamps[-50:] / 1e9), abs=0.02)


def test_the_present_motion_is_the_present_state_with_its_acceleration(probe):
    robot = Robot(probe, {"model": {"joints": ["never", "a"]}})
    motions = probe.listen(JointTrajectory, "mf_observer/motion_now")
    robot.run_until(lambda: len(motions) > 150, lambda: robot.send("a", swing(robot.ms)))
    (point,), stamp = motions[-1].points, stamp_of(motions[-1])
    probe.until(lambda: stamp in map(stamp_of, robot.now))
    state = next(message for message in robot.now if stamp_of(message) == stamp)
    assert motions[-1].joint_names == state.name == ["a"]
    assert (point.positions, point.velocities) == (state.position, state.velocity)
    # Some are predicted over a whole gap, and those err by up to 0.093 rad/s².
    true = [-4 * swing(stamp_of(message) / MS) for message in motions[-50:]]
    assert [x.points[0].accelerations[0] for x in motions[-50:]] == pytest.approx(true, abs=0.1)
    assert (np.diff([stamp_of(message) for message in motions]) > 0).all()


def test_the_present_follows_a_clock_that_goes_back(probe):
    robot = Robot(probe, JOINT)
    robot.run(50, lambda: robot.send("a", swing(robot.ms)))
    robot.ms = 1000
    robot.run(2, lambda: robot.send("a", swing(robot.ms), answered=False))
    robot.run(50, lambda: robot.send("a", swing(robot.ms)))
    probe.until(lambda: 1400 * MS < stamp_of(robot.now[-1]) < 2000 * MS)


@pytest.mark.parametrize(
    ("settings", "delay"), [(JOINT, 150), (JOINT, 280), (JOINT, 1000), (SPRING, 150), (SPRING, 600)]
)
def test_a_steady_delay_is_named_and_predicted_over(probe, settings, delay):
    is_joint = settings is JOINT
    robot = Robot(probe, settings, "joint_states" if is_joint else "state")
    motion = (lambda ms: ms / 2e3) if is_joint else swing

    def step():
        robot.send("a", motion(robot.ms - delay), -delay)

    robot.run(200, step)
    robot.run_until(lambda: "arrive with a delay" in probe.message and probe.is_valid, step)
    assert [message.data for message in probe.valid] == [False, True]
    assert float(probe.values["delay"]) == pytest.approx(delay / 1e3, abs=0.05)
    assert "sample faster" not in probe.message
    last = robot.now[-1]
    assert stamp_of(last) > (robot.ms - 100) * MS
    assert last.position[0] == pytest.approx(motion(stamp_of(last) / MS), abs=0.01)
    probe.until(lambda: not probe.is_valid and "have stopped" in probe.message, robot.tick)


@pytest.mark.parametrize(
    ("skew", "order"), [(150, 1), (150, -1), (2000, 1), (-300, 1), (-300, -1)], ids=str
)
def test_a_gripper_on_another_clock_costs_the_arm_nothing(probe, skew, order):
    robot = Robot(probe, {"model": {"joints": ["a", "grip"]}})

    def step():
        # Each of the arm's samples must be answered.
        for name, shift in [("a", 0), ("grip", skew)][::order]:
            robot.send(name, swing(robot.ms), shift, answered=name == "a")

    robot.run(150, step)
    robot.run_until(lambda: probe.is_valid and "clock differs" in probe.message, step)
    assert "grip: " in probe.message
    assert ("s ahead" if skew > 0 else "s behind") in probe.message
    assert skew < 0 or probe.values["dropped/late"] == "0"
    last = robot.heard[-1]
    assert last.velocity[0] == pytest.approx(2 * math.cos(2 * stamp_of(last) / 1e9), abs=0.01)


@needs_pinocchio
@pytest.mark.parametrize("observer", [{"self_tuning": True}, {"horizon": 0.12}])
def test_a_joint_that_is_never_published_is_left_out_until_it_appears(probe, observer):
    robot = Robot(probe, {"robot_description": TWO_RODS, "observer": observer})

    def both():
        robot.send("upper", 0.0)
        robot.send("lower", 0.0)

    robot.run_until(lambda: probe.values.get("valid") == "true", lambda: robot.send("upper", 0.0))
    assert "never been published, and are left out (lower)" in probe.message
    assert (probe.values["valid/upper"], probe.values["valid/lower"]) == ("true", "false")
    assert probe.statuses[-1].level <= b"\x01"
    assert robot.heard[-1].name == ["upper"]
    robot.run_until(lambda: probe.values["valid/lower"] == "true", both)
    assert robot.heard[-1].name == ["upper", "lower"]


def test_a_joint_that_is_no_longer_published_leaves_the_present_and_returns(probe):
    robot = Robot(probe, {"model": {"joints": ["a", "b"]}})

    def one():
        robot.send("a", swing(robot.ms))

    def both():
        one()
        robot.send("b", swing(robot.ms), shift=-1)

    robot.run_until(lambda: probe.is_valid and robot.now and robot.now[-1].name == ["a", "b"], both)
    stopped = robot.ms * MS
    robot.run_until(lambda: robot.now[-1].name == ["a"] and "stopped (b/" in probe.message, one)
    last = max(stamp_of(message) for message in robot.now if "b" in message.name)
    assert last - stopped < 1000 * MS
    assert (probe.values["valid/a"], probe.values["valid/b"]) == ("true", "false")
    robot.run_until(lambda: probe.is_valid and robot.now[-1].name == ["a", "b"], both)


def test_a_silence_on_delta_brings_the_present_to_rest_until_a_heartbeat_is_missed(probe):
    """Samples come 30 ms late, and no such wait may pass for a silence."""
    robot = Robot(probe, JOINT | {"measurement.send_on_delta": 0.003, "observer.timeout": 2.0})
    robot.run(100, lambda: robot.send("a", (robot.ms - 30) / 1e3, -30))
    probe.until(lambda: probe.is_valid and robot.now)
    last, changes = (robot.ms - 30) / 1e3, len(probe.valid)
    assert [x.velocity[0] for x in robot.heard[-50:]] == pytest.approx([1] * 50, abs=0.01)
    stopped = robot.ms
    # The timer of predictions need not fire at the clock's very last tick.
    probe.until(
        lambda: stamp_of(robot.now[-1]) >= (stopped + 1400) * MS,
        lambda: robot.ms < stopped + 1500 and robot.tick(),
    )
    assert robot.now[-1].position[0] == pytest.approx(last, abs=0.0031)
    assert robot.now[-1].velocity[0] == pytest.approx(0, abs=0.01)
    assert probe.is_valid and len(probe.valid) == changes
    probe.until(lambda: not probe.is_valid and "have stopped" in probe.message, robot.tick)


def test_each_joint_has_its_own_validity(probe):
    robot = Robot(probe, {"model": {"joints": ["a", "b"]}})
    robot.run_until(lambda: probe.values.get("valid/a") == "true", lambda: robot.send("a", 0.0))
    assert (probe.values["valid"], probe.values["valid/b"]) == ("false", "false")


@pytest.mark.parametrize("output", ["joint_states", "joint_states_now", "uncertainty"])
def test_the_node_refuses_to_feed_itself(probe, output):
    process = probe.start(JOINT, "-r", f"~/{output}:=joint_states")
    assert process.wait(PATIENCE) == 1
    assert "would feed itself" in process.stderr.read()


def test_a_second_copy_is_reported(probe):
    probe.start(JOINT)
    probe.until(lambda: probe.statuses)
    assert "another node" not in probe.message
    probe.start(JOINT)
    probe.until(lambda: "another node publishes the same estimates" in probe.message)


@needs_pinocchio
def test_a_changed_urdf_is_reported(probe):
    probe.start(None)
    publisher = probe.node.create_publisher(String, "robot_description", LATCHED)
    publisher.publish(String(data=ROD))
    probe.until(lambda: "no measurement yet" in probe.message)
    publisher.publish(String(data=TWO_RODS))
    probe.until(lambda: "the URDF has changed" in probe.message)


def test_a_sensor_that_stays_silent_is_logged(probe):
    process, publisher = probe.start(JOINT), probe.connect()
    probe.until(
        lambda: probe.is_valid and probe.message.startswith("agrees"),
        lambda: publisher.publish(joint_state(time.time_ns(), ["a"], [0.0])),
    )
    assert any("[WARN]" in line and "have stopped" in line for line in process.stderr)
