"""The margin of channels that tune themselves, against the velocity's true error."""

import math

import numpy as np
import pytest

from benchmarks import margins
from benchmarks.margins import GOOD, LOST, observe
from benchmarks.swept import MODELS, RESTS, SHAPES, recording, rest, swing
from mf_observer_ros import Level, Observer, settings_from_dict
from support.files import needs_pinocchio
from support.paths import DATA, needs_data

BY_NAME = {"model": {"joints": ["j"]}}
WRONG = {"model": {"states": ["x", "v"], "dynamics": ["v", "-x"], "output": "x"}}
RIGHT = {"model": WRONG["model"] | {"dynamics": ["v", f"-{math.tau**2}*x"]}}
PATIENT = {"observer": {"timeout": 20.0}}
EVERY_MODEL = [pytest.param(x, marks=[needs_pinocchio] * ("URDF" in x)) for x in MODELS]


def healths(settings, times, values, every=1):
    """At each so many samples, counted back from the last."""
    observer, found = Observer(settings_from_dict(settings)), []
    for row, (time, value) in enumerate(zip(times, values)):
        observer.add_measurement(stamp := round(time * 1e9), float(value))
        if (len(times) - 1 - row) % every == 0:
            found.append(observer.health(stamp))
    return found


def after_a_sine(settings, gap, phase=1.0, size=0.5, seconds=20.0):
    times = np.arange(0, seconds, gap)
    noise = 1e-4 * np.random.default_rng(0).standard_normal(len(times))
    values = size * (np.sin(math.tau * times + phase) + noise)
    return healths(settings, times, values, len(times))[-1]


def test_a_swing_that_is_sampled_well_is_not_warned_of_nor_called_certified():
    health = after_a_sine(BY_NAME, 0.1)
    assert (health.level, health.margin_basis) == (Level.OK, "measured")
    assert health.message == "agrees with its samples: nothing to do"
    assert health.margin == pytest.approx(1 - 0.1 / health.max_gap)
    assert 0.13 < health.max_gap <= 0.3


@pytest.mark.parametrize("phase", [0.2, 1.0, math.pi / 2, 2.5])
@pytest.mark.parametrize("gap", [0.3, 0.5])
def test_a_swing_that_is_lost_or_aliased_has_a_negative_margin(gap, phase):
    health = after_a_sine(BY_NAME, gap, phase)
    assert (health.level >= Level.WARN, health.margin < -0.5) == (True, True)
    assert "sample faster" in health.message


@pytest.mark.parametrize("settings", [BY_NAME, WRONG])
def test_the_limit_does_not_depend_on_the_motions_size(settings):
    small, large = (after_a_sine(settings | PATIENT, 0.3, size=x).max_gap for x in (1e-6, 1e-3))
    assert small == pytest.approx(large, rel=0.02)
    assert small < 0.22


def test_a_right_model_bears_gaps_that_a_wrong_one_does_not():
    right, wrong = (after_a_sine(model | PATIENT, 0.3, seconds=40) for model in (RIGHT, WRONG))
    assert right.margin > 0.3
    assert wrong.margin < -0.5


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_over_a_sweep_the_sign_follows_the_error_and_a_fast_rate_foresees_the_loss(model):
    outcomes, ratios = [], []
    for seed, shape in enumerate(SHAPES):

        def sweep(share, samples, seed=seed, shape=shape):
            return swing(seed + 100, model, shape, share, samples)

        swept = [observe(sweep(share, 120)[0])[0] for share in margins.SWEEP]
        lost_at = margins.losing_share(sweep, [outcome.error for outcome in swept])
        outcomes, ratios = outcomes + swept, [*ratios, margins.foreseen_share(sweep) / lost_at]
    scored = [outcome.is_right() for outcome in outcomes if not GOOD <= outcome.error <= LOST]
    assert len(scored) >= 12
    assert sum(scored) >= len(scored) - 1
    # At a fast rate a joint by name has not learnt the dynamics that would serve it at a slow one.
    least = 0.2 if model == "by name, with efforts" else 0.4
    assert least < np.nanmin(ratios) <= np.nanmax(ratios) < 2.5


@pytest.mark.parametrize("kind", RESTS)
@pytest.mark.parametrize("model", ["by name", "wrong equations"])
def test_a_rest_is_never_warned_of(model, kind):
    for seed in range(100, 104):
        (outcome,) = observe(rest(seed, model, kind), 0.0)
        assert outcome.margins.min() > 0
        assert not outcome.warned.any()


@pytest.mark.parametrize("count", [1e-6, 1e-3, math.tau / 90])
def test_a_count_that_flickers_at_every_sample_leaves_the_timeout(count):
    health = healths(BY_NAME, np.arange(200) / 50, 1 + count * (np.arange(200) % 2))[-1]
    assert health.max_gap == 0.25


def test_homing_is_no_motion():
    noise = 1e-4 * np.random.default_rng(0).standard_normal(300)
    found = healths(BY_NAME, np.arange(300) / 50, 1 + noise + 2.0 * (np.arange(300) > 150))
    assert {health.max_gap for health in found} == {0.25}


def test_stamps_that_are_off_are_no_motion():
    times = np.arange(400) / 100
    stamps = times + 0.002 * np.random.default_rng(0).uniform(-1, 1, 400) + 1
    assert min(health.margin for health in healths(BY_NAME, stamps, 3 * np.sin(times))[50:]) > 0.5


def test_a_change_of_rate_is_no_motion():
    times = np.cumsum([0.001] * 500 + [0.02] * 60 + [0.001] * 500)
    values = 0.3 * np.sin(2 * times) + 2e-5 * np.random.default_rng(0).standard_normal(1060)
    assert min(health.margin for health in healths(BY_NAME, times, values)) > 0.5


def test_the_margin_returns_once_the_joint_rests():
    times = np.arange(120) * 0.1
    noise = 1e-4 * np.random.default_rng(0).standard_normal(120)
    found = healths(BY_NAME, times, 0.3 * np.sin(19 * np.minimum(times, 6)) + noise)
    assert max(health.margin for health in found[20:60]) < 0
    assert min(health.margin for health in found[90:]) > 0


def test_a_sensor_that_stops_is_not_told_to_sample_faster():
    observer = Observer(settings_from_dict(BY_NAME))
    for row in range(300):
        observer.add_measurement(row * 10**7, math.sin(row / 10))
    assert "sample faster" in observer.health(2_990_000_000 + 150_000_000).message
    health = observer.health(4 * 10**9)
    assert (health.level, "sample faster" in health.message) == (Level.STALE, False)


@pytest.mark.parametrize("settings", [BY_NAME, WRONG])
def test_neither_earlier_looks_nor_late_samples_change_it(settings):
    random = np.random.default_rng(0)
    times = np.cumsum(random.uniform(0.005, 0.015, 600))
    times[-110:] += 0.03
    values = np.sin(9 * times) + 1e-3 * random.standard_normal(600)
    found = [healths(settings, times, values, every)[-1] for every in (1, 20, 150, 600)]
    observer = Observer(settings_from_dict(settings))
    for row in np.argsort(times + random.uniform(0, 0.05, 600)):
        observer.add_measurement(stamp := round(times[row] * 1e9), values[row])
        observer.health(stamp)
    found.append(observer.health(round(times[-1] * 1e9)))
    assert len({(health.max_gap, health.margin) for health in found}) == 1
    assert found[0].max_gap < 0.2


@pytest.mark.parametrize(
    ("more", "basis", "word"),
    [
        ({"observer": {"horizon": 0.12}}, "proved", "certified"),
        ({"joints": {"a": {"horizon": 0.12}}}, "proved", "agrees"),
        ({}, "measured", "agrees"),
    ],
)
def test_only_a_proof_of_every_joint_is_called_certified(more, basis, word):
    observer = Observer(settings_from_dict({"model": {"joints": ["a", "b"]}} | more))
    for row in range(100):
        observer.add_measurement(row * 10**7, {"a": 0.5, "b": 0.5})
    health = observer.health(99 * 10**7)
    assert (health.margin_basis, health.message.startswith(word)) == (basis, True)


@needs_data
@pytest.mark.parametrize("name", ["double_c_100hz", "ur3e_100hz", "tiago_100hz", "tiago_25hz"])
def test_real_robots_are_not_warned_of(name):
    outcomes = observe(recording(DATA / "robots" / f"{name}.csv", None), 0.0, {})
    assert min(outcome.margins.min() for outcome in outcomes) > 0


@needs_data
def test_thinning_an_arm_takes_its_margin_through_zero():
    log = DATA / "healthy" / "tx40_1khz.csv"
    for outcome in observe(recording(log, None, 0.02), 0.2, {}):
        assert (outcome.error < GOOD, outcome.margins.min() > 0.5) == (True, True)
    for outcome in observe(recording(log, None, 0.3), 0.2, {}):
        assert (outcome.error > LOST, outcome.is_right()) == (True, True)
