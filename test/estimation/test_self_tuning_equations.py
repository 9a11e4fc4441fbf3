import math
import statistics
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

from benchmarks.equations import compare, observe, scored_rows, tuned_ekf_error
from benchmarks.plants import PLANTS, STIFF, drawn_plant, simulate
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.estimation.equations.matrix import Exponential
from support.plants import (
    DAMPED,
    FIFTH_ORDER,
    MS,
    THIRD_ORDER,
    equations,
    every,
    follow_joint,
    irregular,
)

PENDULUM = replace(PLANTS["Pendulum"], samples=500)
MASSES = replace(PLANTS["Two masses"], samples=500)
OSCILLATOR = equations("q v", ["v", "u - 4*q"], "q", "u")
FREE_MASS = equations("q v", ["v", "0"], "q")


@cache
def swing():
    return simulate(PENDULUM)


def errors_of(model, log, **observer):
    """At the measurements: the errors, their deviations and the validity."""
    values, deviations, valid = (x[np.isfinite(log.y)] for x in observe(model, log, **observer))
    return values - log.truth[np.isfinite(log.y)], deviations, valid


def changed(log, first, last, change):
    rows, y = np.flatnonzero(np.isfinite(log.y))[first:last], log.y.copy()
    y[rows] = change(y[rows])
    return log._replace(y=y)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


@pytest.mark.parametrize("error", [0.0, 0.1])
@pytest.mark.parametrize(
    "plant",
    [PENDULUM, PLANTS["Van der Pol"], STIFF["Stiff motor, the shaft loaded"], drawn_plant(2000)],
    ids=["pendulum", "van der pol", "stiff", "drawn"],
)
def test_on_a_short_run_defaults_come_near_an_ekf_that_is_tuned_on_the_truth(plant, error):
    log = simulate(plant := replace(plant, samples=500))
    with np.errstate(all="ignore"):
        found = compare(plant, error, log, tuned_ekf_error(plant, error, log))
    assert found.ratio < (1.3 if error else 1.9)
    assert 0.84 < min(found.deviations) <= max(found.deviations) < 2.4
    assert found.valid == 1


def test_over_whole_runs_an_exact_model_comes_nearer_that_ekf():
    """The benchmark's first drawn plants."""
    ratios = []
    for plant in map(drawn_plant, range(1000, 1003)):
        log = simulate(plant)
        with np.errstate(all="ignore"):
            ratios.append(compare(plant, 0.0, log, tuned_ekf_error(plant, 0.0, log)).ratio)
    assert statistics.geometric_mean(ratios) < 1.4
    assert max(ratios) < 2


@pytest.mark.parametrize("scale", [0.01, 1, 300])
def test_a_step_is_the_exponential_and_its_integrals(scale):
    z, step = scale * (np.random.default_rng(0).normal(size=(4, 4)) - 3 * np.eye(4)), Exponential(4)
    step.z.at = np.pad(z, (0, 12)).tolist()
    step.compute()
    blocks = np.eye(16, k=4)
    blocks[:4, :4] = z
    parts = step.whole, step.constant, step.ramp, step.bend
    found = np.hstack([np.array(part.at)[:4, :4] for part in parts])
    np.testing.assert_allclose(found, expm(blocks)[:4], atol=1e-9)


@pytest.mark.parametrize("plant", [DAMPED, THIRD_ORDER, FIFTH_ORDER])
def test_exact_samples_give_the_state_between_them_from_an_unknown_start(plant):
    times = every(0.002, 4)
    errors = plant.errors(plant.observer(), irregular(0.01, 0.04, 4), times)
    assert np.abs(errors[times > 2e9]).max() < 1e-3


def test_no_unit_of_the_output_or_of_time_enters():
    log = changed(swing(), 200, 202, lambda y: 0 * y)
    errors, _, valid = errors_of(OSCILLATOR, log, unwrap=False)
    for unit in (2.0**-20, 2.0**20):
        scaled = log._replace(u=unit * log.u, y=unit * log.y, truth=unit * log.truth)
        found, _, also_valid = errors_of(OSCILLATOR, scaled)
        np.testing.assert_allclose(found / unit, errors, atol=1e-6)
        assert also_valid.tolist() == valid.tolist()
    slow = equations("q v", ["v/2", "(u - 4*q)/2"], "q", "u")
    found = errors_of(slow, log._replace(times=2 * log.times))[0]
    np.testing.assert_allclose(found[50:], errors[50:], atol=1e-4)


def test_no_sample_from_before_the_longest_horizon_is_read():
    """The noise ends 0.2 s before the estimate, so only the predictor's path still knows of it."""
    errors = {}
    for longest in (0.2, 100.0):
        values = {"model": OSCILLATOR, "observer": {"longest_horizon": longest}}
        observer, noise = Observer(settings_from_dict(values)), np.random.default_rng(0)
        for count in range(321):
            observer.add_input(stamp := count * 10 * MS, {"u": 0})
            y = math.sin(count / 50) + (noise.normal(0, 1e-3) if count < 300 else 0)
            observer.add_measurement(stamp, y)
        errors[longest] = abs(observer.estimate(stamp).values[1] - 2 * math.cos(count / 50))
    assert errors[0.2] < errors[100.0] / 8


def free_mass(**observer):
    return Observer(settings_from_dict({"model": FREE_MASS, "observer": observer}))


def test_no_sample_from_before_the_longest_window_is_read_though_the_model_is_exact():
    """No window holds over 8,192 samples. The two runs differ in the noise of their first 100."""
    stamps, found = every(0.01, 90), []
    noise = np.random.default_rng(0).normal(0, 1e-3, len(stamps))
    for sign in (1, -1):
        noise[:100] *= sign
        observer = free_mass()
        for stamp, y in zip(stamps.tolist(), stamps / 1e10 + noise):
            observer.add_measurement(stamp, y)
        found.append(observer.estimate(stamp).values)
    assert found[0] == pytest.approx(found[1], rel=0, abs=5e-8)


def test_a_load_that_rises_steadily_is_followed_nearly_as_by_a_cubic_fit_to_all_samples():
    t = (stamps := every(0.01, 8)) / 1e9
    velocity, _ = follow_joint(free_mass(), stamps, np.random.default_rng(0).normal(t**3, 1e-3))
    # Over n samples in a time T, the slope at the fit's end has the variance 1200 σ² / (n T²).
    of_fit = 1e-3 * np.sqrt(1200 / (100 * t[400:] ** 3))
    assert rms((velocity - 3 * t**2)[400:]) < 1.3 * rms(of_fit)


@pytest.mark.parametrize("when", [2.0, 2.15, 2.3, 2.45, 2.6])
def test_homing_leaves_no_trace_while_one_window_gives_way_to_the_next(when):
    t = (stamps := every(0.01, 4)) / 1e9
    y = np.random.default_rng(0).normal(t / 10 + (t > when), 1e-3)
    velocity, valid = follow_joint(free_mass(longest_horizon=1.0), stamps, y)
    assert valid[100:].mean() > 0.95
    assert np.abs(velocity - 0.1)[valid & (t > 1)].max() < 0.035


@pytest.mark.parametrize(
    ("last", "change"),
    [(301, lambda y: y + 0.5), (304, lambda y: 0 * y), (310, lambda y: y * np.nan)],
    ids=["glitch", "failed reads", "dropout"],
)
def test_a_fault_costs_its_own_samples_and_no_more(last, change):
    clean = np.abs(errors_of(PENDULUM.model(), swing())[0][100:, 1]).max()
    errors, _, valid = errors_of(PENDULUM.model(), changed(swing(), 300, last, change))
    assert np.abs(errors[100:, 1][valid[100:]]).max() < 1.1 * clean
    assert valid[100:].mean() > 0.98


def test_homing_moves_the_position_and_keeps_the_velocity():
    log = swing()
    model = equations("q v", ["v", "u"], "q", "u")
    clean = errors_of(model, log)[0]
    errors, _, valid = errors_of(model, changed(log, 300, None, lambda y: y + 1))
    assert errors[310:, 0] == pytest.approx(1, abs=0.02)
    assert np.abs(errors[100:, 1][valid[100:]]).max() < 1.1 * np.abs(clean[100:, 1]).max()


def test_an_angle_that_wraps_is_followed_and_given_in_its_range():
    plant = replace(PENDULUM, input="3", start=(0.0, 8.0), samples=300)
    log = simulate(plant)
    wrapped = changed(log, 0, None, lambda y: (y + math.pi) % math.tau - math.pi)
    values, _, valid = (x[scored_rows(log)] for x in observe(plant.model(), wrapped))
    assert valid.all()
    assert np.abs(values[:, 0]).max() <= math.pi
    assert rms(values[:, 1] - log.truth[scored_rows(log), 1]) < 0.006


@pytest.mark.parametrize("count", [0.0, 0.05])
def test_no_valid_estimate_of_a_start_is_far_off(count):
    log = simulate(MASSES)
    log = changed(log, 0, None, lambda y: np.round(y / count) * count if count else y)
    errors, deviations, valid = errors_of(MASSES.model(), log)
    assert valid[120:].all()
    assert (np.abs(errors) < 10 * deviations)[valid].all()
    assert (np.abs(errors[valid]) < 3 * np.ptp(log.truth, axis=0)).all()


def test_a_load_that_the_output_cannot_show_is_taken_to_average_zero():
    plant = replace(PENDULUM, dynamics={"v": "u - g*x - 0.3*v", "x": "v"}, column=("1", "0"))
    errors, _, valid = errors_of(plant.model(), simulate(replace(plant, load="0")))
    assert valid[20:].all()
    assert rms(errors[100:, 1]) < plant.noise / 22


def test_the_deviation_grows_between_samples():
    observer = DAMPED.observer()
    DAMPED.errors(
        observer, every(0.02, 2), every(0.02, 2), np.random.default_rng(0).normal(0, 1e-3, 100)
    )
    now, later = (observer.uncertainty(stamp * MS)["theta"] for stamp in (1980, 2200))
    assert 0 < now < later < 0.01


def fed(model, output, count=200, inputs=True):
    observer, noise = Observer(settings_from_dict({"model": model})), np.random.default_rng(0)
    for stamp in range(0, count * 10 * MS, 10 * MS):
        observer.add_input(stamp, {"u": noise.normal(0, 1e4)} if inputs else {})
        observer.add_measurement(stamp, output(stamp / 1e9) + noise.normal(0, 1e-4))
    return observer.estimate(stamp).valid, observer.health(stamp)


@pytest.mark.parametrize(
    ("dynamics", "inputs", "words"),
    [
        ("u - 4*q", True, "the samples contradict"),
        ("sqrt(q - 2) + 0*u", True, "the formulas have no value"),
        ("u - 4*q", False, "an input is missing"),
    ],
)
def test_evidence_against_the_model_makes_it_invalid_and_is_named(dynamics, inputs, words):
    valid, health = fed(equations("q v", ["v", dynamics], "q", "u"), math.sin, inputs=inputs)
    assert not valid
    assert words in health.message


def test_a_healthy_run_claims_no_certificate():
    valid, health = fed(equations("q v", ["v", "0*u - q"], "q", "u"), math.sin)
    assert valid
    assert (health.level, health.message) == (Level.OK, "agrees with its samples: nothing to do")
    assert health.margin == pytest.approx(1 - 0.01 / 0.25)
    assert list(health.uncertainty) == ["q", "v"]


@pytest.mark.parametrize("input_gap", [7, 150, 600])
def test_neither_the_order_of_arrival_nor_earlier_questions_matter(input_gap):
    random = np.random.default_rng(input_gap)
    events = [
        (t * MS, None, math.sin(t / 500) + random.normal(0, 1e-3)) for t in range(0, 4000, 20)
    ]
    events += [(t * MS, math.cos(t / 300), None) for t in range(3, 4000, input_gap)]
    results = []
    for lateness in (0, 90 * MS):
        observer = Observer(settings_from_dict({"model": OSCILLATOR}))
        for stamp, u, y in sorted(events, key=lambda x: x[0] + random.uniform(0, lateness)):
            observer.add_measurement(stamp, y) if u is None else observer.add_input(stamp, {"u": u})
            if lateness and stamp > 200 * MS:
                assert math.isfinite(observer.estimate(stamp).values[1])
        results.append((observer.estimate(4000 * MS), observer.uncertainty(4000 * MS)))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    "more", [{"observer": {"horizon": 0.12}}, {"design": {"noise_bound": 0.01}}]
)
def test_a_kernel_setting_or_a_declared_bound_keeps_the_fixed_filter(more):
    found = []
    for values in (more, {"observer": {"self_tuning": False}}, {}):
        observer = Observer(settings_from_dict({"model": DAMPED.model} | values))
        found.append(DAMPED.errors(observer, every(0.02, 1), every(0.01, 1)).tolist())
        assert bool(observer.uncertainty(0)) == (not values)
    assert found[0] == found[1] != found[2]
