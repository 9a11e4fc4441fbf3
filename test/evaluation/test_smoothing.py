"""The smoother, against least squares written out in full, closed forms and tuned peers."""

import math

import numpy as np
import pytest

from benchmarks import smoothing
from benchmarks.smoothing_runs import drawn
from mf_observer_ros import ObserverError, settings_from_dict, smooth
from mf_observer_ros.evaluation.smoothing import segments
from mf_observer_ros.evaluation.smoothing.chain import Chain, nearby_sums
from support.files import FREE_PENDULUM
from support.paths import DATA, needs_data

STAMPS = np.arange(600) * 10_000_000
TIMES = STAMPS / 1e9
SWING, SPEEDS = np.sin(2 * TIMES), 2 * np.cos(2 * TIMES)


def noisy(values, size=1e-4):
    return np.random.default_rng(1).normal(values, size)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("order", [3, 4, 6, 8])
def test_a_chain_solves_the_least_squares_of_its_spline(order):
    random, count = np.random.default_rng(order), 16
    times, y = np.cumsum(random.uniform(0.5, 1.5, count)), random.normal(0, 0.1, count)
    r, q = random.uniform(0.5, 2, (2, count)) * [[1e-3], [1e-4]]
    asked = np.sort(random.uniform(times[0], times[-1], 9))
    knots = times[:-1] + np.diff(times) * (0.5 if order % 2 else 1)

    def power(x, exponent):
        return x**exponent / math.factorial(exponent) if exponent >= 0 else 0 * x

    def basis(at, derivative):
        start = [power(at - times[0], state - derivative) for state in range(order)]
        jumps = [power(at - knot, order - 1 - derivative) * (at > knot) for knot in knots]
        return np.transpose(start + jumps)

    priors = np.diag(np.r_[[1e-4] * order, q[:-1] ** -0.5])
    inverse = np.linalg.pinv(np.vstack([basis(times, 0) / np.sqrt(r)[:, None], priors]))
    unknowns, chain = inverse[:, :count] @ (y / np.sqrt(r)), Chain(order, times, y)
    chain.forward(r, q)
    means, variances, used, seen = chain.backward(q, asked, 3, 3)
    for derivative in range(3):
        rows = basis(asked, derivative)
        assert means[derivative] == pytest.approx(rows @ unknowns, abs=1e-7)
        assert variances[derivative] == pytest.approx(((rows @ inverse) ** 2).sum(axis=1), rel=1e-6)
    assert used[:-1] == pytest.approx(unknowns[order:] ** 2 / q[:-1], abs=1e-6)
    assert seen[:-1] == pytest.approx(1 - (inverse[order:] ** 2).sum(axis=1) / q[:-1], abs=1e-6)


def test_nearby_sums_decay_by_each_step_on_the_way():
    sums = nearby_sums(np.array([1.0, 10, 100]), np.array([0.5, 0.1, 0]))
    assert sums == pytest.approx([1 + 5 + 5, 0.5 + 10 + 10, 0.05 + 1 + 100])


@pytest.mark.parametrize(
    ("rate", "motion", "sensor", "velocity", "acceleration"),
    [
        (100, "sines", "quiet", 1.05, 0.95),
        (100, "moves between rests", "fine", 0.4, 0.4),
        (20, "moves between rests", "quiet", 1.35, 1.7),
        (100, "trapezoids", "coarse", 0.3, 0.48),
        (100, "load steps", "noisy", 0.72, 0.88),
        (100, "chirps", "noisy", 0.66, 0.53),
        (1000, "impacts", "quiet", 0.22, 0.53),
        (1000, "vibration", "coarse", 1.2, 1.36),
        (100, "sines", "first order", 0.88, 0.78),
        (1000, "trapezoids", "moving average", 0.22, 0.5),
        (1000, "load steps", "second order", 0.47, 0.78),
    ],
)
def test_it_errs_little_beside_the_best_tuned_peer(rate, motion, sensor, velocity, acceleration):
    found = smoothing.simulated(rate, motion, sensor, 0)
    assert np.all(found.smoothed / found.peer < [velocity, acceleration])
    assert found.smoothed[0] < found.causal[0]
    # The deviation allows for kinks between the samples, and is wide where these are sparse.
    assert 0.5 < found.deviation[0] / found.smoothed[0] < (7 if rate == 20 else 3.5)


@needs_data
@pytest.mark.parametrize(
    ("name", "limit"), [("pendulum_pushed", 0.96), ("double_c", 1.1), ("kuka", 1.03)]
)
def test_on_recordings_it_is_near_the_tuned_peer_and_far_better_than_replay(name, limit):
    found = smoothing.recorded(DATA, name)
    assert found.smoothed[0] < min(limit * found.peer[0], 0.7 * found.causal[0])


def test_it_has_no_lag_and_honest_deviations_between_the_samples_too():
    y = np.where(np.arange(600) % 3 == 1, np.nan, noisy(SWING))
    found = smooth(STAMPS, {"a": y})
    assert found["valid"].all()
    for name, truth in (("position", SWING), ("velocity", SPEEDS), ("acceleration", -4 * SWING)):
        errors, deviations = (found[f"a/{name}"] - truth)[30:-30], found[f"a/{name}_std"][30:-30]
        assert 0.5 < rms(deviations) / rms(errors) < 2
    lag = np.polyfit(4 * SWING, found["a/velocity"] - SPEEDS, 1)[0]
    assert abs(lag) < 1e-4


def test_glitches_wraps_and_a_homing_leave_the_velocity_alone():
    turning = noisy(3 * TIMES + SWING)
    y = (turning + math.pi) % math.tau - math.pi
    y[[100, 250, 251]] = 1e6, 0.0, 0.0
    found = smooth(STAMPS, {"a": y, "b": noisy(SWING) + 0.4 * (TIMES > 3)})
    assert np.abs(found["a/velocity"] - 3 - SPEEDS)[20:-20].max() < 2e-3
    assert np.abs(found["a/position"] - y)[300:].max() < 1e-3
    assert np.abs(found["b/velocity"] - SPEEDS)[20:-20].max() < 0.02
    assert found["b/position"][[200, 400]] == pytest.approx(SWING[[200, 400]] + [0, 0.4], abs=1e-3)


def test_the_first_count_after_a_rest_is_not_lost():
    run = drawn(1000, "moves between rests", "coarse", 1)
    found = smooth(np.round(run.times * 1e9).astype(int), {"a": run.y})
    assert np.abs(found["a/velocity"] - run.truths[0]).max() < 0.005
    assert np.abs(found["a/position"] - run.y)[2400:2800].max() < 0.0006


def test_repeated_readings_are_no_staircase():
    found = smooth(STAMPS, {"a": np.repeat(SWING[::5], 5)})
    assert np.abs(found["a/velocity"] - SPEEDS)[100:-10].max() < 1e-3


def test_episodes_and_shuffled_samples_keep_their_rows():
    found = smooth(np.tile(STAMPS, 2), {"a": np.r_[SWING, -2 * SWING]})
    assert found["a/velocity"] == pytest.approx(np.r_[SPEEDS, -2 * SPEEDS], abs=1e-4)
    order = np.random.default_rng(0).permutation(np.r_[:600, :10])
    found = smooth(STAMPS[order], {"a": SWING[order]})
    assert found["a/velocity"] == pytest.approx(SPEEDS[order], abs=1e-4)


def test_a_silent_joint_makes_rows_invalid_and_spoils_no_other():
    silent = (TIMES > 2) & (TIMES < 3)
    found = smooth(STAMPS, {"a": noisy(SWING), "b": np.where(silent, np.nan, SWING)})
    assert np.array_equal(found["valid"], ~silent | (TIMES < 2.015))
    alone = smooth(STAMPS, {"a": noisy(SWING)})
    assert found["a/velocity"] == pytest.approx(alone["a/velocity"], abs=1e-6)


def test_a_load_step_in_a_dropout_does_not_mislead_or_spread():
    run = drawn(1000, "load steps", "quiet", 0)
    lost = (run.times > 1.65) & (run.times < 1.85)
    found = smooth(np.round(run.times * 1e9).astype(int), {"a": np.where(lost, np.nan, run.y)})
    errors = np.abs(found["a/velocity"] - run.truths[0])
    assert rms(errors[lost]) < 10 * rms(found["a/velocity_std"][lost])
    assert errors[(run.times > 1.9) & (run.times < 2.5)].max() < 1e-3


def test_blocks_join_without_a_seam_and_few_rows_wait(monkeypatch):
    monkeypatch.setattr(segments, "_BLOCK", 200)
    monkeypatch.setattr(segments, "_MARGIN", 50)
    sizes, whole = [], segments.smoothed
    monkeypatch.setattr(segments, "smoothed", lambda *x: sizes.append(len(x[0])) or whole(*x))
    errors = smooth(STAMPS, {"a": noisy(SWING)})["a/velocity"] - SPEEDS
    assert np.abs(errors[30:-30]).max() < 1e-3
    assert len(sizes) > 4 and max(sizes) <= 202


def test_a_constant_has_no_velocity_but_a_deviation_and_too_few_samples_are_invalid():
    found = smooth(STAMPS, {"a": np.full(600, 0.3)})
    assert found["valid"].all() and np.abs(found["a/velocity"]).max() < 1e-12
    assert 1e-5 < np.median(found["a/velocity_std"]) < 0.1
    assert not smooth(STAMPS[:4], {"a": SWING[:4]})["valid"].any()
    assert len(smooth(STAMPS[:0], {"a": []})["a/velocity"]) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((TIMES, {"a": SWING}), "integer nanoseconds"),
        ((STAMPS, SWING), "by joint"),
        ((STAMPS, {"a": SWING[1:]}), "'a' are not 600 numbers"),
        ((STAMPS, {"a": ["x"] * 600}), "'a' are not 600 numbers"),
        ((STAMPS, {"b": SWING}, settings_from_dict({"model.joints": ["a"]})), "no joint 'b'"),
        ((STAMPS, {"y": SWING}, settings_from_dict(FREE_PENDULUM)), "smooth is for joints"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, words):
    with pytest.raises(ObserverError, match=words):
        smooth(*arguments)
