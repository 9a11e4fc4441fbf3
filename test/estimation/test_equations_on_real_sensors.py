"""Self-tuning equations under coarse encoders, rests, brakes, long gaps and high orders."""

import math

import numpy as np
import pytest

from benchmarks import real_sensors
from benchmarks.misleading import MOST_IN_A_ROW
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.model.formulas import PlantFormulas
from support.plants import MS, equations


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("brake", [False, True])
def test_a_plant_that_has_not_moved_is_soon_valid_and_allows_for_a_count(seed, brake):
    found = real_sensors.hanging(seed, brake)
    assert (found.first_valid < 0.25, found.valid > 0.9, found.samples) == (True, True, 0)
    assert 0.01 < found.trace.deviations[-1, 0] < 0.04


def test_a_chain_of_high_order_at_rest_is_valid_within_a_second():
    names = [f"x{i}" for i in range(8)]
    observer = Observer(
        settings_from_dict({"model": equations(" ".join(names), [*names[1:], "0"], "x0")})
    )
    for stamp in range(0, 1000 * MS, 2 * MS):
        observer.add_measurement(stamp, 0.25)
    assert observer.estimate(stamp).valid
    assert observer.estimate(stamp).values == pytest.approx([0.25] + [0] * 7, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_controller_that_waits_for_validity_overcomes_stiction(seed):
    found = real_sensors.stiction(seed)
    assert found.valid > 0.9
    assert np.ptp(found.trace.truth[:, 0]) > 0.008
    assert found.samples <= MOST_IN_A_ROW


@pytest.mark.parametrize("seed", range(4))
def test_a_shaft_that_creeps_between_counts_does_not_mislead(seed):
    found = real_sensors.creeping(seed)
    assert (found.samples, found.valid > 0.97) == (0, True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gap", [0.3, 0.8])
def test_long_gaps_are_followed_and_resending_an_input_changes_little(seed, gap):
    plain, resent = (real_sensors.long_gaps(seed, gap, x).errors[1] for x in (False, True))
    assert plain == pytest.approx(resent, rel=0.1)
    assert plain < 4e-3


def test_coulomb_friction_at_rest_takes_few_steps(monkeypatch):
    calls, rates = [], PlantFormulas.rates
    monkeypatch.setattr(PlantFormulas, "rates", lambda *given: calls.append(1) or rates(*given))
    observer = Observer(
        settings_from_dict({"model": equations("q v", ["v", "1 - 2*sign(v)"], "q")})
    )
    for count, y in enumerate(np.random.default_rng(0).normal(0, 1e-4, 300)):
        observer.add_measurement(stamp := count * 10 * MS, y)
    assert abs(observer.estimate(stamp).values[1]) < 0.005
    assert 300 < len(calls) < 300 * 10


@pytest.mark.parametrize("seed", range(3))
def test_a_plant_of_high_order_is_valid_only_once_its_deviations_have_come_down(seed):
    found = real_sensors.high_order(seed, samples=1500)
    assert 0.8 < found.first_valid < 1.5
    assert (found.peaks < found.signals / 4).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_gyro_alone_owns_up_to_the_tilt_that_a_load_hides(seed):
    found = real_sensors.gyro_alone(seed)
    assert (found.samples, found.valid > 0.95) == (0, True)
    assert "would shift states without any output showing it (th)" in found.message


def test_a_state_that_acts_only_through_a_resting_one_is_named_until_that_moves():
    model = equations("q v k", ["v", "u - k*q", "0"], "q", "u", disturbance=["0", "0", "1"])
    observer = Observer(settings_from_dict({"model": model}))
    for count in range(400):
        t, stamp = max(count / 100 - 1, 0), count * 10 * MS
        observer.add_input(stamp, {"u": 6 * t + 4 * t**3})
        observer.add_measurement(stamp, t**3)
        if count == 99:
            health = observer.health(stamp)
            assert (observer.estimate(stamp).valid, health.level) == (False, Level.ERROR)
            assert "do not reveal every state, so do not use the estimate (k)" in health.message
    assert observer.estimate(stamp).valid
    assert observer.estimate(stamp).values[2] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_an_angle_that_the_dynamics_do_not_use_may_wrap(seed):
    found = real_sensors.wrapping_motor(seed)
    assert (found.message, found.valid > 0.92) == ("agrees with its samples: nothing to do", True)
    assert np.abs(found.trace.values[:, 0]).max() <= math.pi < found.trace.truth[-1, 0]


@pytest.mark.parametrize("noise", [1.0, 2.0, 4.0])
def test_a_noisy_length_in_small_units_does_not_wrap(noise):
    observer = Observer(settings_from_dict({"model": equations("q v", ["v", "0"], "q")}))
    for count, y in enumerate(np.random.default_rng(1).normal(0, noise, 500)):
        observer.add_measurement(stamp := count * 10 * MS, y)
        assert count < 100 or abs(observer.estimate(stamp).values[1]) < 2 * noise


def test_the_load_is_given_out():
    observer = Observer(settings_from_dict({"model": equations("v q", ["u - v", "v"], "q", "u")}))
    for count, noise in enumerate(np.random.default_rng(0).normal(0, 1e-4, 200)):
        observer.add_input(stamp := count * 10 * MS, {"u": 1.0})
        observer.add_measurement(stamp, 3 * count / 100 + noise)
    assert observer.disturbance(stamp) == pytest.approx({"disturbance": 2}, abs=1e-3)


def test_the_grids_step_does_not_limit_a_self_tuning_timeout():
    values = {"model": equations("q v", ["v", "0"], "q"), "observer": {"timeout": 3000.0}}
    observer = Observer(settings_from_dict(values))
    for count in range(20):
        observer.add_measurement(stamp := count * 1000 * 10**9, 5.0 * count)
    assert observer.estimate(stamp) == (stamp, True, pytest.approx([95, 0.005]))


def test_the_deviation_covers_most_steps_of_load_before_the_shares_have_followed():
    runs = [real_sensors.searched(seed) for seed in range(4, 100, len(real_sensors.KINDS))]
    assert {kind for kind, _ in runs} == {"Steps of load"}
    assert sum(found.misleads for _, found in runs) <= 4


@pytest.mark.parametrize("seed", range(10_000, 10_000 + 4 * len(real_sensors.KINDS)))
def test_no_run_of_the_search_misleads_once_its_samples_show_the_error(seed):
    kind, found = real_sensors.searched(seed)
    assert found.telling <= MOST_IN_A_ROW
    assert kind == "Steps of load" or not found.misleads
    assert kind == "Order 4 to 8" or found.valid > 0.8
