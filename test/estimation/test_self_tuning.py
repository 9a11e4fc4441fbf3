"""Joints given by name alone."""

import math
import statistics
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from benchmarks import simulated
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.design.ladder import ORDERS, SPANS, design_ladder
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.window import SampleWindow
from mf_observer_ros.settings.schema import KERNEL_SETTINGS, ObserverSettings
from support.plants import MS, every, follow_joint, irregular, joint_observer


def test_each_filter_is_exact_for_its_polynomial_on_uneven_stamps():
    stamps = irregular(0.001, 0.02, 7).tolist()
    for place, order in enumerate(ORDERS):
        path = np.polynomial.Polynomial([50, -2, 0.7, 0.3][:order])
        window, filters = SampleWindow(path(0)), Modulator()
        for before, stamp in pairwise(stamps):
            window.add((stamp - before) / 1e9, float(path(stamp / 1e9)))
        filters.read(window, 1)
        expected = [path.deriv(k)(stamps[-1] / 1e9) for k in range(4)]
        assert window.seen > SPANS.max()
        for z in np.array(filters.z)[0, :, place]:
            assert z == pytest.approx(expected, abs=1e-5)


def test_the_shortest_filters_forecast_as_finite_differences_do():
    """A polynomial through n samples misses the next by their n-th difference."""
    variances = [math.comb(2 * order, order) for order in ORDERS]
    assert design_ladder().forecast_gains[0, 0] == pytest.approx(variances)


@pytest.mark.parametrize("key", KERNEL_SETTINGS)
def test_any_kernel_setting_fixes_the_filter_even_at_its_default(key):
    value = getattr(ObserverSettings, key)
    observer = joint_observer(**{key: True if value is None else value})
    follow_joint(observer, every(0.01, 1), np.zeros(100))
    assert observer.health(990 * MS).choices == {}


def test_other_settings_leave_a_joint_self_tuning_and_replace_can_fix_it():
    values = {"model": {"joints": ["a"]}, "observer": {"step": 0.002, "gate": 1, "timeout": 2}}
    settings = settings_from_dict(values)
    assert settings.tunes_itself("a")
    assert not replace(settings, observer=replace(settings.observer, horizon=0.3)).tunes_itself("a")


def test_one_fixed_joint_runs_as_alone_beside_one_that_tunes_itself():
    def run(**values):
        observer = Observer(settings_from_dict({"model": {"joints": ["a", "b"]}, **values}))
        for stamp in every(0.01, 1).tolist():
            observer.add_measurement(stamp, dict.fromkeys("ab", math.sin(stamp / 2e8)))
        return observer.estimate(stamp).values[2:], list(observer.health(stamp).choices)

    (mixed, tuning), fixed = run(joints={"a": {"horizon": 0.2}}), run(observer={"horizon": 0.2})[0]
    assert (mixed, tuning) == (pytest.approx([fixed[0], run()[0][1]], abs=1e-12), ["b"])


@pytest.mark.parametrize(
    ("state", "mean", "worst"),
    [(simulated.VELOCITY, 1.0, 1.43), (simulated.ACCELERATION, 0.85, 1.38)],
    ids=["velocity", "acceleration"],
)
def test_over_every_motion_and_sensor_it_beats_a_kalman_filter_tuned_on_each(state, mean, worst):
    runs = product(simulated.MOTIONS, simulated.SENSORS)
    ratios = [simulated.over_kalman(20, *run, state=state) for run in runs]
    assert statistics.geometric_mean(ratios) < mean
    assert max(ratios) < worst


@pytest.mark.parametrize(
    ("run", "most"),
    [
        ((100, "impacts", "noise 1e-5"), 1.4),
        ((100, "moves between rests", "16 bits"), 0.91),
        ((1000, "moves between rests", "12 bits"), 1.15),
        ((1000, "slow sine", "noise 1e-3"), 0.71),
    ],
)
def test_at_higher_rates_it_keeps_up_with_that_filter(run, most):
    assert simulated.over_kalman(*run) < most


@pytest.mark.parametrize(
    ("rate", "bits", "limit"), [(3, 12, 0.004), (3, 24, 3e-4), (5000, 12, 0.009), (5000, 24, 3e-6)]
)
def test_any_rate_and_resolution(rate, bits, limit):
    stamps, count = every(1 / rate, 30 if rate == 3 else 2), math.tau / 2**bits
    y, observer = np.round(0.7 * np.sin(0.6 * stamps / 1e9) / count) * count, joint_observer()
    velocity, valid = follow_joint(observer, stamps, y)
    half = len(stamps) // 2
    assert valid[half:].all()
    assert np.std((velocity - 0.42 * np.cos(0.6 * stamps / 1e9))[half:]) < limit
    assert observer.health(int(stamps[-1])).level == Level.OK


def test_the_grids_step_is_accepted_and_changes_nothing():
    stamps = every(0.0002, 2)
    y = np.sin(3 * stamps / 1e9)
    (coarse, valid), fine = (follow_joint(joint_observer(step=x), stamps, y) for x in (0.5, 0.001))
    assert (valid[-1], coarse[-1]) == (True, pytest.approx(3 * math.cos(3 * stamps[-1] / 1e9)))
    assert coarse.tolist() == fine[0].tolist()


def test_the_unit_of_position_does_not_matter():
    stamps = irregular(0.005, 0.015, 4)
    y = np.random.default_rng(0).normal(np.sin(3 * stamps / 1e9), 1e-3)
    # The terms that a joint learns from, such as sin q, do depend on it.
    values = {"model": {"joints": ["a"], "prismatic": ["a"]}, "joints": {"a": {"use_model": False}}}
    metres, micrometres = (
        follow_joint(Observer(settings_from_dict(values)), stamps, scale * y)[0]
        for scale in (1, 1e6)
    )
    np.testing.assert_allclose(micrometres / 1e6, metres, atol=1e-7)


def test_a_noisier_sensor_gets_a_longer_horizon():
    stamps, horizons = every(0.002, 4), []
    for noise in (1e-6, 1e-2):
        observer = joint_observer()
        follow_joint(observer, stamps, np.random.default_rng(0).normal(np.sin(stamps / 3e8), noise))
        horizons.append(observer.health(int(stamps[-1])).choices["a"]["horizon"])
    assert horizons[1] > 4 * horizons[0]


@pytest.mark.parametrize("gap", [0.33, 1.0, 5.0])
def test_the_timeout_and_the_margin_follow_a_slow_sensor(gap):
    stamps, observer = every(gap, 20 * gap), joint_observer()
    assert follow_joint(observer, stamps, stamps / 1e11)[1][10:].all()
    last = int(stamps[-1])
    health = observer.health(last)
    assert (health.max_gap, health.margin) == pytest.approx((3 * gap, 2 / 3))
    assert health.dropped == {}
    assert [observer.estimate(last + round(k * gap * 1e9)).valid for k in (2.9, 3.1)] == [
        True,
        False,
    ]


def test_a_set_timeout_stays():
    stamps = every(0.33, 7)
    assert not follow_joint(joint_observer(timeout=0.3), stamps, stamps / 1e10)[1].any()


@pytest.mark.parametrize(("period", "batch"), [(0.001, 1), (0.008, 1), (0.002, 10), (0.008, 5)])
def test_stamps_that_come_late_or_in_batches_are_put_back_on_the_clock(period, batch):
    random, taken = np.random.default_rng(0), np.arange(2000) * period
    late = (batch - 1 - np.arange(2000) % batch) * period * 0.99 + random.uniform(0, 1e-5, 2000)
    late += (batch == 1) * (random.random(2000) < 0.05) * 0.6 * period
    y, stamps = random.normal(np.sin(2 * taken), 1e-6), ((taken + late) * 1e9).astype(int)
    errors = follow_joint(joint_observer(), stamps, y)[0] - 2 * np.cos(2 * (taken + late))
    assert np.sqrt(np.mean(errors[600:] ** 2)) < 0.003


def test_true_stamps_are_believed_however_uneven():
    stamps = irregular(0.0005, 0.02, 6)
    errors = follow_joint(joint_observer(), stamps, np.sin(stamps / 5e8))[0] - 2 * np.cos(
        stamps / 5e8
    )
    assert np.abs(errors[50:]).max() < 5e-5


@pytest.mark.parametrize("seed", range(4))
def test_the_declared_bound_holds_and_is_not_idle(seed):
    random, observer = (
        np.random.default_rng(seed),
        joint_observer({"noise_bound": 1e-3, "disturbance_bound": 2}),
    )
    q = v = worst = 0.0
    for stamp in range(0, 3000 * MS, 10 * MS):
        observer.add_measurement(stamp, q + random.choice([-1e-3, 1e-3]))
        a, health = (
            2.0 * (-1) ** (stamp // ((70 + 90 * seed) * MS)),
            observer.health(stamp + 5 * MS),
        )
        truth = [q + 0.005 * v + a * 0.005**2 / 2, v + 0.005 * a]
        errors = np.abs(np.subtract(observer.estimate(stamp + 5 * MS).values, truth))
        worst = max(worst, (errors / list(health.error_bounds.values())).max())
        assert "contradicts" not in health.message
        q, v = q + 0.01 * v + a * 0.01**2 / 2, v + 0.01 * a
    assert 0.9 < worst <= 1 + 1e-9


def test_samples_that_no_declared_motion_fits_are_reported():
    observer, stamps = joint_observer({"noise_bound": 1e-4, "disturbance_bound": 1}), every(0.01, 1)
    follow_joint(observer, stamps, np.sin(stamps / 2e8))
    assert "contradicts" in observer.health(int(stamps[-1])).message
