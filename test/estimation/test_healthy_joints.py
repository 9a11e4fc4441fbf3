"""Joints with nothing wrong stay valid, and their drivers are not blamed."""

import math

import numpy as np
import pytest

from benchmarks import healthy
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.estimation.findings import Problem
from support.files import needs_pinocchio
from support.plants import every, follow_joint, joint_observer

HALL = math.tau / 90
ONE_JOINT = (
    '<robot name="r"><link name="base"/><joint name="a" type="{kind}"><parent link="base"/>'
    '<child link="link"/><axis xyz="0 1 0"/><limit lower="-{limit}" upper="{limit}" effort="100" '
    'velocity="1"/></joint><link name="link"><inertial><mass value="{mass}"/>'
    '<inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link></robot>'
)


def told(stamps, columns, settings=None):
    """Every message of a look at each tenth sample, as one text."""
    observer = Observer(settings_from_dict(settings or {"model": {"joints": list(columns)}}))
    messages = set()
    for row, stamp in enumerate(stamps.tolist()):
        observer.add_measurement(stamp, {name: column[row] for name, column in columns.items()})
        if row % 10 == 0:
            messages.add(observer.health(stamp).message)
    return " ".join(messages)


@pytest.mark.parametrize("first", range(0, 144, 18))
def test_drawn_joints_are_always_valid_and_never_blamed(first):
    blame = healthy.BLAME | {Problem.WILD, Problem.CONTESTED, Problem.REPUBLISHED}
    for found in map(healthy.searched, range(first, first + 18)):
        assert (found.invalid, found.warnings & blame) == (0, set()), found.run


@pytest.mark.parametrize(("rate", "rising"), [(25, 0.03), (100, 0.07), (100, 0.02), (1000, 0.01)])
@pytest.mark.parametrize("start", [0.0, 1.3])
def test_a_hard_start_from_exact_rest_is_followed_within_three_samples(rate, rising, start):
    t = (stamps := every(1 / rate, 2.5)) / 1e9
    fine = np.arange(0, 2.5, 1e-4)
    speed = 25 * np.clip((fine - 2.004) / rising, 0, 1) * (1 + 0.05 * np.sin(50 * fine))
    y = start + np.round(np.interp(t, fine, np.cumsum(speed) * 1e-4), 3)
    velocity, valid = follow_joint(joint_observer(), stamps, y)
    assert valid[rate:].all()
    assert np.abs(velocity - np.interp(t, fine, speed))[t > 2.004 + rising + 3 / rate].max() < 4


@pytest.mark.parametrize("falling", [0.003, 0.005, 0.007, 0.012])
def test_a_dead_stop_before_the_silence_of_a_sender_on_change_is_no_jump(falling):
    t, observer = np.append(every(0.002, 2.012), every(0.23, 4, 2.24)) / 1e9, joint_observer()
    fine = np.arange(0, 4, 1e-5)
    q = np.interp(t, fine, np.cumsum(12 * np.clip((2.0095 - fine) / falling, 0, 1)) * 1e-5)
    _, valid = follow_joint(observer, stamps := np.round(t * 1e9).astype(int), np.round(q, 5))
    assert valid[t > 1].all()
    assert "jumped" not in observer.health(int(stamps[-1])).message


@pytest.mark.parametrize(("rate", "times"), [(100, 3), (500, 10), (1000, 25)])
def test_finding_a_slow_device_after_a_rest_costs_no_valid_sample(rate, times):
    t = (stamps := every(1 / rate, 5)) / 1e9
    read = np.maximum(t[np.arange(len(t)) // times * times] - 2, 0)
    observer = joint_observer()
    velocity, valid = follow_joint(observer, stamps, np.round(2 - np.cos(2 * read), 5))
    assert valid[rate:].all()
    assert np.abs(velocity - 2 * np.sin(2 * (t - 2)))[t > 2 + 9 * times / rate].max() < 0.12
    assert "sent again" in observer.health(int(stamps[-1])).message


@pytest.mark.parametrize(("period", "batch"), [(0.01, 4), (0.004, 6), (0.001, 16)])
def test_batches_that_begin_in_mid_run_cost_no_restart(period, batch):
    places = np.arange(round(6 / period))
    t = places * period + (batch - 1 - places % batch) * period * 0.99 * (places * period > 2)
    y = np.round(np.sin(2 * places * period), 6)
    velocity, valid = follow_joint(joint_observer(), np.round(t * 1e9).astype(int), y)
    assert valid[t > 1].mean() > 0.998
    assert np.abs(velocity - 2 * np.cos(2 * t))[t > 1].max() < 0.15


@pytest.mark.parametrize(("rate", "step"), [(500, 0.03), (500, 0.0307), (1000, 0.0803)])
def test_stamps_that_step_back_a_little_are_no_second_publisher(rate, step):
    t, observer = every(1 / rate, 6) / 1e9, joint_observer()
    stamps = np.round((10 + t - step * (t > 3)) * 1e9).astype(int)
    velocity, valid = follow_joint(observer, stamps, np.round(np.sin(2 * t), 5))
    assert valid[t > 2].mean() > 0.995
    assert np.abs(velocity - 2 * np.cos(2 * t))[t > 3.2].max() < 0.01


@pytest.mark.parametrize("rate", [100, 500])
@pytest.mark.parametrize("hertz", [0.5, 2, 5, 12])
def test_a_coarse_wheel_that_rocks_on_an_edge_has_hardly_any_speed(rate, hertz):
    t = (stamps := every(1 / rate, 8)) / 1e9
    q = np.cumsum(3 * np.clip(4 - t, 0, 1)) / rate
    q += 3 * HALL - q[-1] % HALL + 0.002 * np.sin(math.tau * hertz * t) * (t > 4)
    velocity, valid = follow_joint(joint_observer(), stamps, HALL * np.floor(q / HALL + 1e-9))
    assert valid[rate:].all()
    assert np.abs(velocity[t > 4.3]).max() < 0.5


@needs_pinocchio
@pytest.mark.parametrize("rate", [30, 100, 1000])
@pytest.mark.parametrize(("mass", "noise"), [(0.015, 0), (0.1, 1e-6), (1, 0)])
def test_a_finger_that_grips_stays_still(rate, mass, noise):
    urdf = ONE_JOINT.format(kind="prismatic", limit=0.04, mass=mass)
    observer = Observer(settings_from_dict({"robot_description": urdf}))
    samples = np.random.default_rng(0).normal(0.02, noise, 3 * rate + 1)
    for stamp, y in zip(every(1 / rate, 3).tolist(), samples):
        observer.add_input(stamp, {"a": 20.0 * (stamp >= 2e9)})
        observer.add_measurement(stamp, y)
        _, valid, (_, velocity) = observer.estimate(stamp)
        assert stamp < 1e9 or (valid and abs(velocity) < 0.001)


@pytest.mark.parametrize("turns", [2, -3, 7])
def test_a_jump_by_several_whole_turns_is_named_and_keeps_the_velocity(turns):
    t, observer = (stamps := every(0.01, 3)) / 1e9, joint_observer()
    velocity, valid = follow_joint(observer, stamps, 0.5 * t + math.tau * turns * (t > 2))
    assert valid[100:].all()
    assert velocity[100:] == pytest.approx(0.5)
    assert f"jumped (a by {abs(turns)} whole turns)" in observer.health(int(stamps[-1])).message


@pytest.mark.parametrize("turns", [1, 2, 4])
def test_a_range_around_zero_wraps_in_silence(turns):
    t, width = (stamps := every(0.01, 6)) / 1e9, turns * math.tau
    observer = joint_observer()
    follow_joint(observer, stamps, (9 * t + width / 2) % width - width / 2)
    assert observer.health(int(stamps[-1])).level == Level.OK


@pytest.mark.parametrize(("start", "speed"), [(0, 40), (120, 15)])
def test_wheels_that_drive_back_and_forth_are_not_in_degrees(start, speed):
    t = (stamps := every(0.02, 12)) / 1e9
    left = start + speed * (1 - np.cos(t))
    assert "degrees" not in told(stamps, {"left": left, "right": 0.9 * left})


def test_a_slow_arm_in_degrees_is_known_by_its_pose():
    t = (stamps := every(0.02, 2)) / 1e9
    pose = {name: x + 3 * np.sin(t) for name, x in zip("abcd", (-90, 70, 15, 0))}
    assert "(a, b: degrees?)" in told(stamps, pose)


@needs_pinocchio
@pytest.mark.parametrize(
    ("kind", "limit", "is_named"),
    [("revolute", 3, True), ("revolute", 1e16, False), ("continuous", 3, False)],
)
def test_a_slow_joint_in_degrees_is_known_by_its_limits(kind, limit, is_named):
    t, urdf = (stamps := every(0.02, 4)) / 1e9, ONE_JOINT.format(kind=kind, limit=limit, mass=1)
    assert ("degrees?" in told(stamps, {"a": 10 * t}, {"robot_description": urdf})) == is_named
