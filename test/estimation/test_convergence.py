import math
from dataclasses import replace

import numpy as np
import pytest

from mf_observer_ros import Observer, settings_from_dict
from support.plants import (
    DAMPED,
    FIFTH_ORDER,
    LINEAR,
    MS,
    PAPER,
    PENDULUM,
    THIRD_ORDER,
    Plant,
    equations,
    every,
    irregular,
)


def settled_error(plant, horizon, measured, step=0.001, **options):
    times = every(step, plant.duration)
    errors = plant.errors(plant.observer(horizon=horizon, step=step, **options), measured, times)
    return np.abs(errors[times > 0.75e9 * plant.duration]).max()


@pytest.mark.parametrize(
    ("plant", "horizon", "measured"),
    [
        (LINEAR, 2.0, every(0.22, 24)),
        (PENDULUM, 1.0, every(0.02, 12)),
        (PENDULUM, 1.0, irregular(0.005, 0.04, 12)),
        (THIRD_ORDER, 1.5, irregular(0.01, 0.04, 12)),
    ],
)
def test_the_error_is_small_and_of_second_order_in_the_step(plant, horizon, measured):
    coarse, fine = (settled_error(plant, horizon, measured, step, **PAPER) for step in (1e-3, 5e-4))
    assert coarse < 1e-4
    assert coarse / fine == pytest.approx(4, rel=0.15)


def test_a_fifth_order_time_varying_plant_is_observed():
    assert settled_error(FIFTH_ORDER, 2.0, irregular(0.005, 0.02, 12), **PAPER) < 1e-4


@pytest.mark.parametrize("kernel", ["minimal", "margin", "noise", "disturbance", "mixed"])
@pytest.mark.parametrize("disturbance", [False, True])
def test_every_kernel_converges_with_the_history_corrected(kernel, disturbance):
    plant = replace(PENDULUM, duration=6.0)
    options = {"kernel": kernel, "estimate_disturbance": disturbance}
    assert settled_error(plant, 1.0, irregular(0.005, 0.03, 6), **options) < 1e-4


def test_a_first_order_plant_is_observed():
    plant = Plant(
        equations("x", ["-x + cos(t)"], "3*x"),
        lambda t, x: math.cos(t) - x,
        lambda t, x: 3 * x[0],
        (1.0,),
    )
    assert settled_error(plant, 0.5, irregular(0.02, 0.1, 12)) < 1e-5


def test_terms_in_the_estimated_state_are_used():
    plant = Plant(
        equations("q v", ["v", "-4*q - 0.3*v*abs(v) - 0.5*tanh(v/0.2) + 2*cos(t)"], "q"),
        lambda t, x: [
            x[1],
            -4 * x[0] - 0.3 * x[1] * abs(x[1]) - 0.5 * math.tanh(x[1] / 0.2) + 2 * math.cos(t),
        ],
        lambda t, x: x[0],
        (1.0, 0.0),
    )
    assert settled_error(plant, 0.3, irregular(0.01, 0.04, 12)) < 1e-4


@pytest.mark.parametrize("options", [PAPER, {"estimate_disturbance": True}])
@pytest.mark.parametrize(("turns", "epoch"), [(50, 0), (0, 1_766_000_000_123_456_789)])
def test_whole_turns_and_epoch_stamps_do_not_change_the_velocity(options, turns, epoch):
    stamps = irregular(0.01, 0.04, 3)
    angles = DAMPED.solution(stamps / 1e9)[0] + np.random.default_rng(1).normal(
        0, 1e-3, len(stamps)
    )

    def velocities(offset, start):
        observer = DAMPED.observer(horizon=0.1, **options)
        for stamp, angle in zip(stamps.tolist(), angles):
            observer.add_measurement(start + stamp, angle + offset)
            yield observer.estimate(start + stamp).values[1]

    np.testing.assert_allclose(
        list(velocities(turns * math.tau, epoch)), list(velocities(0, 0)), atol=1e-6, rtol=0
    )


def test_samples_faster_than_the_grid_all_count():
    def noise_rms(gap):
        measured, times = every(gap, 6), every(0.01, 6)
        noise = np.random.default_rng(2).normal(0, 1e-2, len(measured))
        errors = DAMPED.errors(DAMPED.observer(horizon=0.1, step=0.004), measured, times, noise)
        return errors[100:, 1].std()

    assert noise_rms(0.004) / noise_rms(0.00025) == pytest.approx(4, rel=0.25)


def test_a_held_input_switches_at_its_own_stamp():
    values = {
        "model": equations("q v", ["v", "u"], "q", "u"),
        "inputs": {"u": {"interpolation": "hold"}},
        "observer": {"horizon": 0.5},
    }
    observer, switch = Observer(settings_from_dict(values)), 1_000_300_000
    observer.add_input(0, {"u": 0.0})
    for stamp in range(0, 1200 * MS, 20 * MS):
        if stamp - 20 * MS < switch <= stamp:
            observer.add_input(switch, {"u": 10.0})
        observer.add_measurement(stamp, 5 * max((stamp - switch) / 1e9, 0) ** 2)
        estimate = observer.estimate(stamp)
    assert estimate.valid
    assert estimate.values[1] == pytest.approx(10 * (stamp - switch) / 1e9, abs=1e-4)


def test_a_constant_load_leaves_no_bias_and_is_estimated():
    loaded = replace(DAMPED, slope=lambda t, x: np.add(DAMPED.slope(t, x), [0, 1.5]))
    measured, times = irregular(0.01, 0.03, 1.0), every(0.002, 1.0)
    observer = loaded.observer(horizon=0.5, estimate_disturbance=True)
    assert abs(loaded.errors(observer, measured, times)[-1, 1]) < 1e-3
    assert observer.disturbance(int(times[-1]))["disturbance"] == pytest.approx(1.5, rel=0.02)
    assert abs(loaded.errors(loaded.observer(horizon=0.5), measured, times)[-1, 1]) > 0.03


def test_after_a_surprise_the_predictor_runs_on_with_the_estimated_state():
    """For dq/dt = -3 q and T = 1, (14a) is dŷ/dt = -3 x̂ and (14c) is x̂ = ∫ (1 - 3 s) ŷ ds."""
    settings = PAPER | {"horizon": 1.0, "timeout": 5.0}
    values = {"model": equations("q", ["-3*q"], "q"), "observer": settings}
    observer, outputs = Observer(settings_from_dict(values)), [0.0] * 1000 + [1.0]
    for count in range(21):
        observer.add_measurement(count * 100 * MS, float(count == 20))
    for _ in range(300):
        state = np.mean((1 - 3 * np.linspace(0, 1, 1001)) * outputs[-1001:])
        outputs.append(outputs[-1] - 3 * state / 1000)
    assert observer.estimate(2300 * MS).values == pytest.approx([state], rel=0.01)
