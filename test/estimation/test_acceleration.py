import math

import numpy as np
import pytest

from benchmarks import simulated
from benchmarks.loops import urdf
from mf_observer_ros import Observer, settings_from_dict
from support.files import needs_pinocchio
from support.plants import DAMPED, MS, every, follow_joint, irregular, joint_observer


@pytest.mark.parametrize(
    ("run", "most"),
    [
        ((100, "sines", "noise 1e-3"), 1.05),
        ((100, "moves between rests", "12 bits"), 1.02),
        ((100, "impacts", "16 bits"), 1.1),
        ((100, "load steps", "noise 1e-5"), 1.24),
        ((1000, "slow sine", "12 bits"), 0.44),
        ((1000, "moves between rests", "noise 1e-5"), 0.79),
    ],
)
def test_it_keeps_up_with_a_kalman_filter_tuned_for_it(run, most):
    assert simulated.over_kalman(*run, seed=7, state=simulated.ACCELERATION) < most


@pytest.mark.parametrize("settings", [{}, {"horizon": 0.1}], ids=str)
def test_a_parabola_gives_its_acceleration_at_and_between_samples(settings):
    observer, stamps = joint_observer(**settings), irregular(0.002, 0.006, 1)
    assert math.isnan(observer.acceleration(0)["a/acceleration"])
    follow_joint(observer, stamps, 0.1 + 1.5 * (stamps / 1e9) ** 2)
    for stamp in (int(stamps[-1]), int(stamps[-1]) + 3 * MS):
        assert observer.acceleration(stamp) == {"a/acceleration": pytest.approx(3, rel=0.01)}


def test_a_cubic_runs_on_with_its_jerk_between_samples():
    observer, stamps = joint_observer(), every(0.02, 2)
    follow_joint(observer, stamps, (stamps / 1e9) ** 3)
    t = (stamp := int(stamps[-1]) + 15 * MS) / 1e9
    assert observer.estimate(stamp).values == pytest.approx([t**3, 3 * t**2], abs=1e-6)
    assert observer.acceleration(stamp)["a/acceleration"] == pytest.approx(6 * t, abs=1e-3)


def test_a_fixed_filter_of_constant_velocity_has_none():
    observer, stamps = joint_observer(estimate_disturbance=False), every(0.01, 1)
    follow_joint(observer, stamps, (stamps / 1e9) ** 2)
    assert math.isnan(observer.acceleration(int(stamps[-1]))["a/acceleration"])


def test_each_joint_has_an_acceleration_and_one_without_samples_none():
    values = {"model": {"joints": [*"abcd"]}, "joints": {x: {"horizon": 0.1} for x in "bd"}}
    observer = Observer(settings_from_dict(values))
    for stamp in every(0.005, 1).tolist():
        observer.add_measurement(stamp, {"a": (stamp / 1e9) ** 2, "b": -2 * (stamp / 1e9) ** 2})
    found = list(observer.acceleration(stamp).values())
    assert found == pytest.approx([2, -4, math.nan, math.nan], rel=0.01, nan_ok=True)


def test_equations_have_that_of_the_joint_that_they_name():
    named = {"joint": "pivot", "position": "theta", "velocity": "omega"}
    observer, stamps = (
        Observer(settings_from_dict({"model": DAMPED.model | named})),
        every(0.002, 1),
    )
    DAMPED.errors(observer, stamps, stamps)
    true = DAMPED.slope(stamps[-1] / 1e9, DAMPED.solution(stamps[-1] / 1e9))[1]
    found = observer.acceleration(int(stamps[-1]))
    assert found == {"pivot/acceleration": pytest.approx(true, abs=0.01)}
    assert DAMPED.observer().acceleration(0) == {}


@needs_pinocchio
@pytest.mark.parametrize(("effort_scale", "most"), [(1, 0.24), (0, 1.07), (-40, 0.24)])
def test_a_true_model_helps_and_a_false_one_does_no_harm(effort_scale, most):
    stamps, random = every(0.01, 20), np.random.default_rng(0)
    sines = np.sin(np.outer(stamps / 1e9, [2, 7]))
    y, true = random.normal(sines @ [0.5, 0.1], 1e-3), sines @ [-2, -4.9]

    def error(values):
        observer, found = Observer(settings_from_dict(values)), []
        for stamp, position, effort in zip(stamps.tolist(), y, effort_scale * true):
            observer.add_input(stamp, {"joint": effort})
            observer.add_measurement(stamp, position)
            found += observer.acceleration(stamp).values()
        return np.sqrt(np.mean((found - true)[500:] ** 2))

    assert error({"robot_description": urdf(1.0)}) < most * error({"model": {"joints": ["joint"]}})


def test_late_samples_and_asking_change_nothing():
    stamps = every(0.005, 2)
    samples = list(
        zip(stamps.tolist(), np.random.default_rng(0).normal(np.sin(stamps / 3e8), 1e-4))
    )
    in_order, swapped = joint_observer(), joint_observer()
    for index, sample in enumerate(samples):
        in_order.add_measurement(*sample)
        swapped.add_measurement(*samples[index ^ 1])
        swapped.acceleration(samples[index ^ 1][0])
    assert swapped.acceleration(samples[-1][0]) == in_order.acceleration(samples[-1][0])
