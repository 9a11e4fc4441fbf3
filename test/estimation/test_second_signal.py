"""A driver's velocity or a gyro's, beside the positions."""

import math

import numpy as np
import pytest

from benchmarks.second_signals import FED_BACK, SAMPLES, SIGNALS, drawn, followed, ratios
from mf_observer_ros import Level, Observer, ObserverError, settings_from_dict

GYRO, SEEDS = "A gyro beside a coarse encoder", range(100, 106)
CORRECTABLE = {"Good", "Biased", "In turns a second", "Of the other sign"}


def observer_of(*joints, **sections):
    return Observer(settings_from_dict({"model": {"joints": joints}, **sections}))


def stamps_of(times):
    return np.round(times * 1e9).astype(int).tolist()


def sharp(run):
    return run.late() + run.noise(0.01)


def velocities(observer, run, signals, column=-1):
    """Every joint moves as in `run`, and those in `signals` get a second signal."""
    joints, found = [name.split("/")[0] for name in observer.state_names], []
    for index, stamp in enumerate(stamps_of(run.times)):
        observer.add_measurement(stamp, dict.fromkeys(joints, run.positions[index]))
        observer.add_velocity(stamp, {name: signal[index] for name, signal in signals.items()})
        found.append(observer.estimate(stamp).values[column])
    return np.array(found)


@pytest.mark.parametrize(("kind", "most"), [(GYRO, 0.25), *((x, 0.5) for x in sorted(CORRECTABLE))])
def test_a_signal_that_knows_more_lowers_the_error_and_the_deviation_stays_honest(kind, most):
    errors, peaks, deviations, _ = np.transpose([ratios(kind, seed) for seed in SEEDS])
    assert np.exp(np.log(errors).mean()) < most
    assert errors.max() < 1 and peaks.max() < 1.2
    assert deviations.min() > 0.6 and np.median(deviations) < 3


@pytest.mark.parametrize("kind", [*sorted(SIGNALS.keys() - CORRECTABLE - {GYRO}), FED_BACK])
def test_a_bad_signal_does_no_harm(kind):
    errors, peaks, deviations, _ = np.transpose([ratios(kind, seed) for seed in SEEDS])
    assert errors.max() < 1.06 and peaks.max() < 2 and deviations.min() > 0.6


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda w: w / math.tau, "is 0.159 times the motion; is it in turns a second?"),
        (np.degrees, "times the motion; is it in degrees a second?"),
        (np.negative, "times the motion; is it of the opposite sign?"),
        (np.abs, "does not follow the motion"),
        (lambda w: np.full(SAMPLES, 0.3), "has frozen"),
        (lambda w: w + 2 * w.std(), "is off by"),
    ],
)
def test_a_wrong_signal_is_named_and_the_estimate_stays_valid(wrong, words):
    run = drawn(0, range(14, 15))
    found = followed(run.times, run.positions, wrong(run.late()))
    assert found.health.level is Level.WARN and found.valid[500:].all()
    assert "(a: the driver's velocity " in found.health.message and words in found.health.message


@pytest.mark.parametrize("kind", ["Good", GYRO, "Zero", "NaN", "A plain difference", FED_BACK])
def test_a_sound_or_unfilled_signal_is_no_fault(kind):
    assert not any(ratios(kind, seed).is_named for seed in SEEDS)


def test_the_health_shows_each_joints_weight_and_no_joints_signal_moves_another():
    run, both = drawn(2, range(10, 11)), observer_of("a", "b")
    good, noise = sharp(run), run.noise(100)
    beside_noise = velocities(both, run, {"a": noise, "b": good})
    np.testing.assert_array_equal(beside_noise, velocities(observer_of("a", "b"), run, {"b": good}))
    choices = both.health(stamps_of(run.times)[-1]).choices
    assert choices["a"]["velocity_weight"] == 0 and choices["b"]["velocity_weight"] > 0.8


@pytest.mark.parametrize(
    "sections",
    [
        {"observer": {"use_velocity": False}},
        {"joints": {"b": {"use_velocity": False}}},
        {"joints": {"b": {"horizon": 0.1}}},
        {"observer": {"horizon": 0.1}},
    ],
    ids=str,
)
def test_a_joint_that_opts_out_or_has_a_fixed_filter_passes_over_it(sections):
    run = drawn(2, range(10, 11))
    runs = [
        velocities(observer_of("a", "b", **sections), run, signals)
        for signals in ({"a": sharp(run), "b": sharp(run)}, {})
    ]
    np.testing.assert_array_equal(*runs)


def test_a_self_tuning_joint_gains_beside_a_fixed_one():
    run, fixed = drawn(2, range(10, 11)), {"joints": {"a": {"horizon": 0.1}}}
    aided, alone = (
        np.std((velocities(observer_of("a", "b", **fixed), run, signals) - run.late())[500:])
        for signals in ({"b": sharp(run)}, {})
    )
    assert aided < 0.5 * alone


@pytest.mark.parametrize(("factor", "most"), [(0.5, 0.6), (3, 0.5), (10, 0.65)])
@pytest.mark.parametrize("seed", range(3))
def test_a_gyro_may_have_its_own_rate_and_stamps(seed, factor, most):
    run, errors = drawn(seed, range(8, 12)), []
    times = np.arange(run.times[0] + 0.3 * run.gap, run.times[-1], run.gap / factor)
    noise = run.random.normal(0, 0.01 * run.count / run.gap, len(times))
    gyro = 1.05 * run.motion(times - run.gap / 2)[1] + 0.02 + noise
    for sent in (list(zip(stamps_of(times), gyro))[::-1], []):
        observer, found = observer_of("a"), []
        for stamp, position in zip(stamps_of(run.times), run.positions):
            while sent and sent[-1][0] <= stamp:
                at, value = sent.pop()
                observer.add_velocity(at, {"a": value})
            observer.add_measurement(stamp, position)
            found.append(observer.estimate(stamp).values[1])
        errors.append(np.linalg.norm((found - run.late())[500:]))
    assert errors[0] < most * errors[1]


def test_a_signal_that_comes_late_gives_what_it_would_in_order():
    run, observer = drawn(2, range(10, 11)), observer_of("a", observer={"max_delay": 0.1})
    stamps, signal, found = stamps_of(run.times), sharp(run), []
    for index, stamp in enumerate(stamps):
        observer.add_measurement(stamp, run.positions[index])
        observer.estimate(stamp)
        if index >= 2:
            observer.add_velocity(stamps[index - 2], {"a": signal[index - 2]})
            found.append(observer.estimate(stamps[index - 2]).values[1])
    np.testing.assert_array_equal(found, velocities(observer_of("a"), run, {"a": signal})[:-2])


def test_an_unknown_joint_is_refused_by_name():
    with pytest.raises(ObserverError, match="elbow"):
        observer_of("a").add_velocity(0, {"elbow": 1.0})
